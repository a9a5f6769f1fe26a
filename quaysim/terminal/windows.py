"""A table of windows has a row for each, with each node's state and each measure's value."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from quaysim.base.arrays import Floats, Ints
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study


def value_column(node: str) -> str:
    return f"{node}_value"


def state_codes(study: Study, node: str, values: Floats) -> Ints:
    """Return the index of the state into which each value of a measured node falls."""
    return nodes.measured_codes(node, values, study.limits[node])


def levels(study: Study, node: str) -> Ints:
    """Return whether each state of an availability counts as high, medium or low in a rule.

    However many states there are, the first is high, the last is low and the others are medium.
    """
    return np.array([0, *[1] * (len(study.limits[node]) - 1), 2])


def weather_nodes(study: Study, fleet: str) -> list[str]:
    """Return the weather nodes that bear on a fleet's effective availability.

    There are none for quay cranes, whose weather acts through nodes of its own.
    """
    return [] if fleet == "qc" else study.fleets[fleet].weather.felt


def weather_code(study: Study, fleet: str, codes: Mapping[str, ArrayLike]) -> Ints:
    """Return the level of the speed that weather leaves a fleet, discretised as an availability."""
    felt = {node: codes[node] for node in weather_nodes(study, fleet)}
    node, speed = f"{fleet}_availability", study.fleets[fleet].weather.speed(felt)
    return levels(study, node)[state_codes(study, node, speed)]


def derived_codes(study: Study, codes: Mapping[str, Ints]) -> dict[str, Ints]:
    """Return the states of the nodes that follow by a rule from the weather, availability and staff."""
    speed = study.qc.weather.speed(codes)
    derived = {"qc_operable": (speed == 0).astype(np.int64)}
    derived["qc_efficiency"] = nodes.efficiency_bin(speed)
    for fleet in nodes.FLEETS if study.network.model == "complete" else ():
        node = f"{fleet}_availability"
        worse = np.maximum(levels(study, node)[codes[node]], codes[f"{fleet}_operators"])
        weather = weather_code(study, fleet, codes)
        derived[f"{fleet}_effective_availability"] = np.maximum(worse, weather)
    return derived


def windows_table(
    study: Study,
    conditions: Mapping[str, Ints],
    values: Mapping[str, Floats],
    weight: Floats,
    moves: Ints,
) -> pd.DataFrame:
    """Discretise the values, add the nodes that follow from others, and name the states."""
    codes = {**conditions, **{node: state_codes(study, node, values[node]) for node in values}}
    codes |= derived_codes(study, codes)
    states = {
        node: pd.Categorical.from_codes(codes[node], pd.Index(names), validate=False)
        for node, names in study.states.items()
        if node in codes  # A timeline has no factors.
    }
    measured = {value_column(node): values[node] for node in nodes.MEASURED}
    return pd.DataFrame({**states, **measured, "weight": weight, "moves": moves})
