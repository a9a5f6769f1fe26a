"""Plausible terminals, drawn evenly from ranges of study keys."""

import functools
import math
import tomllib
from collections.abc import Mapping
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.errors import InputError
from quaysim.sweeps.keys import Tables, spelled, variable
from quaysim.terminal.study.dotted import value_at
from quaysim.terminal.study.experiment import Range

#: So many terminals in a row cover each range evenly.
CUBE = 20
_SOURCE = "experiment.ranges"


class Sample(NamedTuple):
    changes: list[dict[str, Any]]
    #: A row for each terminal and a column for each range with any width: the number or word drawn.
    inputs: pd.DataFrame
    #: The same, as places from 0 to 1 along the ranges. These have no ties.
    places: pd.DataFrame


@functools.cache
def default_ranges() -> dict[str, dict[str, Any]]:
    """By key: its `range`, and the `reason` for that."""
    return tomllib.loads((files("quaysim.sweeps") / "data/ranges.toml").read_text("utf-8"))


def draw(ranges: Mapping[str, Range], count: int, seed: int, tables: Tables) -> Sample:
    """Latin hypercubes, one after another, so that a larger sample begins with a smaller.

    A short Sobol sequence would be more even, but its inputs go together in patterns, which make
    idle inputs seem to matter. A range named ``a / b`` is that of key `a` for each unit of key `b`.
    """
    from scipy.stats import qmc  # slow to load, and workers never need it

    named = {name: [spelled(key, tables) for key in name.split("/", 1)] for name in ranges}
    _check(named, ranges, tables)
    wide = [name for name, ends in ranges.items() if len(set(ends)) > 1]
    sampler = qmc.LatinHypercube(max(len(wide), 1), rng=seed)
    cubes = np.vstack([sampler.random(CUBE) for _ in range(0, count, CUBE)])
    places = pd.DataFrame(cubes[:count, : len(wide)], columns=wide)
    inputs: dict[str, list[Any]] = {}
    columns: dict[str, list[Any]] = {}
    for name, (key, *per) in sorted(named.items(), key=lambda item: len(item[1])):
        whole = type(value_at(key, tables)) is int or key.endswith(".count")
        along = places[name].tolist() if name in wide else [0.0] * count
        inputs[name] = columns[key] = _values(name, ranges[name], along, whole and not per)
        if per:
            units = columns.get(per[0]) or [value_at(per[0], tables)] * count
            amounts = np.multiply(inputs[name], units).tolist()
            columns[key] = [math.floor(a + 0.5) if whole else _rounded(a) for a in amounts]
    changes = [{key: columns[key][at] for key, *_ in named.values()} for at in range(count)]
    return Sample(changes, pd.DataFrame({name: inputs[name] for name in wide}), places)


def _check(named: dict[str, list[str]], ranges: Mapping[str, Range], tables: Tables) -> None:
    keys = [key for key, *_ in named.values()]
    variable(dict.fromkeys(keys), tables, _SOURCE)
    proportional = {key for key, *per in named.values() if per}
    for name, (key, *per) in named.items():
        if keys.count(key) > 1:
            raise InputError(f"{_SOURCE}: has {key} twice")
        if per and isinstance(ranges[name][0], str):
            raise InputError(f"{_SOURCE}: {name}: found words, expected [low, high]")
        if per and (per[0] in proportional or type(value_at(per[0], tables)) not in (int, float)):
            raise InputError(
                f"{_SOURCE}: {name}: expected after the / a key that holds a number, and is not "
                "itself drawn in proportion to another"
            )


def _values(name: str, ends: Range, places: list[float], whole: bool) -> list[Any]:
    if isinstance(ends[0], str):
        return [ends[int(place * len(ends))] for place in places]
    low, high = map(float, ends)
    if not whole:
        return [min(max(_rounded(low + place * (high - low)), low), high) for place in places]
    first, last = math.ceil(low), math.floor(high)
    if first > last:
        raise InputError(f"{_SOURCE}: {name}: found {[low, high]}, which holds no whole number")
    return [first + int(place * (last - first + 1)) for place in places]


def _rounded(number: float) -> float:
    """To digits that can be typed, for whoever wants to look at one terminal more closely."""
    return float(f"{number:.5g}")
