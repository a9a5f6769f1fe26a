"""Spans are tables with a `start` and an `end` in ticks. A span holds its start, and not its end."""

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints, Mask
from quaysim.sim.script import NONE


def spans(starts: object = (), ends: object = ()) -> pd.DataFrame:
    return pd.DataFrame({"start": np.asarray(starts, np.int64), "end": np.asarray(ends, np.int64)})


def holder(apart: pd.DataFrame, ticks: Ints) -> Ints:
    """Return the position of the span that holds each tick, or `NONE`. The spans are in order."""
    places = np.searchsorted(apart["start"].to_numpy(), ticks, side="right") - 1
    ends = np.append(apart["end"].to_numpy(), np.iinfo(np.int64).min)
    return np.where(ticks < ends[places], places, NONE)


def within(apart: pd.DataFrame, ticks: Ints) -> Mask:
    """Say whether each tick lies in one of these spans, which are in order and do not overlap."""
    return np.asarray(holder(apart, ticks) != NONE)


def count_at(overlapping: pd.DataFrame, ticks: Ints) -> Ints:
    """Return how many spans hold each tick."""
    begun, ended = (
        np.searchsorted(np.sort(overlapping[edge]), ticks, side="right")
        for edge in ("start", "end")
    )
    return np.asarray(begun - ended)


def ticks_between(overlapping: pd.DataFrame, edges: Ints) -> Floats:
    """Return the spans' summed time from each of the edges to the next."""
    cuts = np.union1d(edges, overlapping[["start", "end"]].to_numpy().clip(edges[0], edges[-1]))
    held = np.diff(cuts) * count_at(overlapping, cuts[:-1]).astype(float)
    stretches = np.searchsorted(edges, cuts[:-1], side="right") - 1
    return np.bincount(stretches, held, len(edges) - 1).astype(float)
