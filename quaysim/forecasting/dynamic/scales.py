"""The numbers of simulated shifts are cut into states here."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints
from quaysim.forecasting.dynamic.model import Scale
from quaysim.forecasting.dynamic.structure import (
    CLOSED,
    IDLE,
    STATE_COUNTS,
    TARGET,
    WORK_THRESHOLDS_IN_SHIFTS,
    WORKED,
    column_of,
)
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study

#: Any share of a shift's time counts from here on.
_ANY = 1e-6
#: Thresholds that are found have so many decimals.
_DECIMALS = 3
_NEAR, _ALL_BUT = 0.02, 0.95


def find_scales(shifts: pd.DataFrame, study: Study) -> dict[str, Scale]:
    """Return the scale of each node that is a number. A fine node keeps the study's thresholds."""
    kept: dict[str, Sequence[float]] = {
        nodes.fine_node(n): cuts for n, cuts in study.limits.items()
    }
    kept |= {WORKED: [_ANY], CLOSED: [_ANY, _ALL_BUT * study.run.window_hours]}
    # Total delay is near the quay's loss, so a loss just about its worst threshold needs its own state.
    worst = study.limits[TARGET][-1]
    near_worst = {"qc_delay": [worst + _NEAR], "qc_availability": [1 - worst, 1 - worst + _NEAR, 1]}
    for node, cuts in near_worst.items():
        inside = (round(cut, 6) for cut in cuts if 0 < cut <= 1)
        kept[nodes.fine_node(node)] = [*study.limits[node], *inside]
    scales = {}
    for node, count in STATE_COUNTS.items():
        if column_of(node) in shifts:
            values = shifts[column_of(node)].dropna().to_numpy(float)
            scales[node] = scale_of(values, split(values, count, kept.get(node, ())))
    shift_moves = shifts["moves_possible"].max()
    for node, multiples in WORK_THRESHOLDS_IN_SHIFTS.items():
        thresholds = {1.0, *(max(float(round(shift_moves * m)), 1.0) for m in multiples)}
        scales[node] = scale_of(shifts[node].to_numpy(float), sorted(thresholds))
    return scales


def split(values: Floats, count: int, kept: Sequence[float] = ()) -> list[float]:
    """Return thresholds for at most `count` states, or for as many as those that are `kept` make.

    Each new threshold is the one that most reduces the squared error, as in a regression tree.
    """
    floors = np.floor(np.round(values * 10**_DECIMALS, 6)) / 10**_DECIMALS
    levels, sizes = np.unique(floors, return_counts=True)
    number, total = (np.append(0, np.cumsum(terms)) for terms in (sizes, sizes * levels))
    thresholds, inner = sorted(set(kept)), np.arange(1, len(levels))

    def explained(first: Ints, last: Ints) -> Floats:
        size = np.maximum(number[last] - number[first], 1)
        return np.asarray((total[last] - total[first]) ** 2 / size)

    while len(thresholds) + 1 < count and len(inner):
        edges = np.array([0, *np.searchsorted(levels, thresholds), len(levels)])
        cell = np.searchsorted(edges, inner, side="right")
        first, last = edges[cell - 1], edges[cell]
        gains = explained(first, inner) + explained(inner, last) - explained(first, last)
        if gains.max() <= 1e-9:
            break
        thresholds = sorted([*thresholds, float(levels[inner[gains.argmax()]])])
    return thresholds or [float(levels[-1]) + 1]


def scale_of(values: Floats, thresholds: Sequence[float]) -> Scale:
    """Return the scale with these thresholds. A state without values stands for its lower end."""
    codes, size = nodes.cut(values, thresholds), len(thresholds) + 1
    counts, sums = np.bincount(codes, minlength=size), np.bincount(codes, values, size)
    means = np.where(counts > 0, sums / np.maximum(counts, 1), [0, *thresholds])
    return Scale(
        thresholds=tuple(thresholds),
        means=tuple(means.round(6).tolist()),
        greatest=round(float(values.max(initial=0)), 6),
    )


def state_names(node: str, scale: Scale) -> tuple[str, ...]:
    """Return names that say where each state begins, such as ``from_0_25``."""
    starts = (np.format_float_positional(start, trim="-") for start in (0.0, *scale.thresholds))
    names = [f"from_{start.replace('.', '_')}" for start in starts]
    if scale.thresholds[0] == _ANY:
        names[:2] = IDLE if node == WORKED else "none", "above_0"
    return tuple(names)
