"""Plausible terminals are drawn evenly from ranges of study keys."""

import functools
import math
import tomllib
from collections.abc import Mapping
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.errors import InputError
from quaysim.sweeps.keys import Tables, checked_changes, spelled
from quaysim.terminal.study.dotted import value_at
from quaysim.terminal.study.experiment import Range

#: So many terminals in a row cover each range evenly.
_HYPERCUBE_SIZE = 20
_SOURCE = "experiment.ranges"


class TerminalSample(NamedTuple):
    """This holds the changes to the study that make each terminal, and the inputs behind them."""

    changes: list[dict[str, Any]]
    #: This has the number or word drawn, by terminal and by each range that has any width.
    inputs: pd.DataFrame
    #: These are the same as quantiles of their ranges, which have no ties.
    quantiles: pd.DataFrame


@functools.cache
def default_ranges() -> dict[str, dict[str, Any]]:
    """Return each key's default `range`, and the `reason` for it."""
    return tomllib.loads((files("quaysim.sweeps") / "data/ranges.toml").read_text("utf-8"))


def draw_sample(
    ranges: Mapping[str, Range], count: int, seed: int, tables: Tables
) -> TerminalSample:
    """Draw Latin hypercubes, one after another, so that a larger sample begins with a smaller.

    A short Sobol sequence would be more even, but its inputs go together in patterns, which make
    irrelevant inputs seem to matter. A range named ``a / b`` is that of key `a` for each unit of key `b`.
    """
    from scipy.stats import qmc  # This is slow to load, and workers never need it.

    named = {name: [spelled(key, tables) for key in name.split("/", 1)] for name in ranges}
    _check(named, ranges, tables)
    varied = [name for name, ends in ranges.items() if len(set(ends)) > 1]
    sampler = qmc.LatinHypercube(max(len(varied), 1), rng=seed)
    cubes = np.vstack([sampler.random(_HYPERCUBE_SIZE) for _ in range(0, count, _HYPERCUBE_SIZE)])
    quantiles = pd.DataFrame(cubes[:count, : len(varied)], columns=varied)
    inputs: dict[str, list[Any]] = {}
    columns: dict[str, list[Any]] = {}
    for name, (key, *divisor) in sorted(named.items(), key=lambda item: len(item[1])):
        is_integer = type(value_at(key, tables)) is int or key.endswith(".count")
        drawn = quantiles[name].tolist() if name in varied else [0.0] * count
        inputs[name] = columns[key] = _values(name, ranges[name], drawn, is_integer and not divisor)
        if divisor:
            units = columns.get(divisor[0]) or [value_at(divisor[0], tables)] * count
            amounts = np.multiply(inputs[name], units).tolist()
            columns[key] = [math.floor(a + 0.5) if is_integer else _rounded(a) for a in amounts]
    changes = [{key: columns[key][row] for key, *_ in named.values()} for row in range(count)]
    return TerminalSample(changes, pd.DataFrame({name: inputs[name] for name in varied}), quantiles)


def _check(named: dict[str, list[str]], ranges: Mapping[str, Range], tables: Tables) -> None:
    keys = [key for key, *_ in named.values()]
    checked_changes(dict.fromkeys(keys), tables, _SOURCE)
    proportional = {key for key, *divisor in named.values() if divisor}
    for name, (key, *divisor) in named.items():
        if keys.count(key) > 1:
            raise InputError(f"{_SOURCE}: has {key} twice")
        if divisor and isinstance(ranges[name][0], str):
            raise InputError(f"{_SOURCE}: {name}: found words, expected [low, high]")
        if divisor and (
            divisor[0] in proportional or type(value_at(divisor[0], tables)) not in (int, float)
        ):
            raise InputError(
                f"{_SOURCE}: {name}: expected after the / a key that holds a number, and is not "
                "itself drawn in proportion to another"
            )


def _values(name: str, ends: Range, quantiles: list[float], is_integer: bool) -> list[Any]:
    if isinstance(ends[0], str):
        return [ends[int(quantile * len(ends))] for quantile in quantiles]
    low, high = map(float, ends)
    if not is_integer:
        numbers = (low + quantile * (high - low) for quantile in quantiles)
        return [min(max(_rounded(number), low), high) for number in numbers]
    first, last = math.ceil(low), math.floor(high)
    if first > last:
        raise InputError(f"{_SOURCE}: {name}: found {[low, high]}, which holds no whole number")
    return [first + int(quantile * (last - first + 1)) for quantile in quantiles]


def _rounded(number: float) -> float:
    """Round to digits that can be typed, for whoever wants to look at one terminal more closely."""
    return float(f"{number:.5g}")
