"""Set a log beside many replays of its roster."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints
from quaysim.records.moves.boxes import Boxes
from quaysim.records.moves.measures import MEASURES, OF_DISCHARGES, Sample, queue_ahead
from quaysim.records.moves.replay import Replay
from quaysim.sim.engines import Engine
from quaysim.sim.script import NONE, Kind

#: Only the first so many moves are replayed.
MOST_MOVES = 200_000
#: The bands hold this share of the replays.
BAND = 0.95
CRANE_HOUR = "boxes_per_crane_hour"
MEANINGS = {
    **{name: f"minutes {measure.meaning}" for name, measure in MEASURES.items()},
    CRANE_HOUR: "containers in each clock hour that a quay crane was on duty throughout",
}

_LARGEST = 240  # of any measure; more counts as this in a distribution, but not in a mean
_LONGEST_QUEUE = 5  # and more
_FEWEST_VALUES = 10
_ENDS = [(1 - BAND) / 2, (1 + BAND) / 2]


class Tally(NamedTuple):
    """Of some runs."""

    counts: dict[str, Ints]  # by measure: how often each value occurred in each run
    sums: dict[str, Floats]  # by measure and run
    queues: Floats  # by run and the queue ahead: the number of discharges, and their legs' sum


@dataclass(frozen=True)
class Replays:
    """A task for the workers."""

    replay: Replay
    engine: Engine

    def __call__(self, numbers: range) -> Tally:
        boxes = self.replay.runs(numbers, "validate", engine=self.engine)
        return tally(self.replay, boxes, len(numbers))


def tally(replay: Replay, boxes: Boxes, runs: int) -> Tally:
    samples = {name: measure.of(boxes, replay.real.clock) for name, measure in MEASURES.items()}
    samples[CRANE_HOUR] = _crane_hours(replay, boxes, runs)
    ahead, legs = queue_ahead(boxes)
    queues = [
        _by_run(Sample(ahead, legs.run), runs, _LONGEST_QUEUE, w) for w in (None, legs.values)
    ]
    return Tally(
        {name: _by_run(sample, runs, _LARGEST) for name, sample in samples.items()},
        {name: np.bincount(s.run, s.values, runs).astype(float) for name, s in samples.items()},
        np.stack(queues, axis=-1).astype(float),
    )


def _by_run(sample: Sample, runs: int, largest: int, weights: Ints | None = None) -> Ints:
    cell = sample.run * (largest + 1) + np.clip(sample.values, 0, largest)
    return np.bincount(cell, weights, runs * (largest + 1)).reshape(runs, -1).astype(np.int64)


def _crane_hours(replay: Replay, boxes: Boxes, runs: int) -> Sample:
    spells, hours = replay.roster.cranes, replay.roster.minutes // 60 + 3
    whole = np.zeros((replay.counts[0], hours), dtype=bool)
    for unit, start, end in spells[["unit", "start", "end"]].itertuples(index=False):
        whole[unit, -(-start // 60) : end // 60] = True
    minutes = boxes.minutes(replay.real.clock)
    lifts = (boxes.kind != Kind.LANDSIDE) & (minutes != NONE) & (boxes.crane != NONE)
    lifts &= (boxes.crane < len(whole)) & (minutes < 60 * hours)
    cell = (boxes.run * len(whole) + boxes.crane) * hours + minutes // 60
    counts = np.bincount(cell[lifts], minlength=runs * whole.size).reshape(runs, *whole.shape)
    return Sample(counts[:, whole].ravel(), np.repeat(np.arange(runs), whole.sum()))


def joined(parts: Iterable[Tally]) -> Tally:
    counts, sums, queues = zip(*parts, strict=True)
    return Tally(
        {name: np.concatenate([part[name] for part in counts]) for name in MEANINGS},
        {name: np.concatenate([part[name] for part in sums]) for name in MEANINGS},
        np.concatenate(queues),
    )


def _compared(real: Tally, replays: Tally) -> Iterator[tuple[str, Ints, Ints]]:
    """The measures that both have: the real counts, and those of each replay that has any."""
    for name, (own,) in real.counts.items():
        others = replays.counts[name]
        if own.sum() >= _FEWEST_VALUES and others.any():
            yield name, own, others[others.any(axis=1)]


def _shares(counts: Ints) -> Floats:
    """The distribution function."""
    return np.asarray(counts.cumsum(axis=-1) / counts.sum(axis=-1, keepdims=True))


def distances(real: Tally, replays: Tally) -> pd.DataFrame:
    """A row for each measure. `ks_chance` is the distance that the band's share of replays stay within."""
    rows: dict[str, dict[str, object]] = {name: {"n": 0} for name in OF_DISCHARGES}
    for name, own, others in _compared(real, replays):
        pooled = _shares(others.sum(axis=0))
        sums = replays.sums[name][replays.counts[name].any(axis=1)]
        distance = float(np.abs(_shares(own) - pooled).max())
        by_chance = float(np.quantile(np.abs(_shares(others) - pooled).max(axis=1), BAND))
        low, high = np.quantile(sums / others.sum(axis=1), _ENDS)
        rows[name] = {
            "n": int(own.sum()),
            "real_mean": real.sums[name][0] / own.sum(),
            "simulated_mean": sums.sum() / others.sum(),
            "simulated_low": low,
            "simulated_high": high,
            "ks": distance,
            "ks_chance": by_chance,
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    columns = [
        "n",
        "real_mean",
        "simulated_mean",
        "simulated_low",
        "simulated_high",
        "ks",
        "ks_chance",
    ]
    return table.reindex(columns=columns).rename_axis("measure").reset_index()


def distributions(real: Tally, replays: Tally) -> pd.DataFrame:
    """By `measure` and `value`, its share: `real`, and `simulated` with a band from `low` to `high`."""
    tables = []
    for name, own, others in _compared(real, replays):
        low, high = np.quantile(others / others.sum(axis=1, keepdims=True), _ENDS, axis=0)
        shares = {"real": own / own.sum(), "simulated": others.sum(axis=0) / others.sum()}
        table = pd.DataFrame(
            {"measure": name, "value": range(len(own)), **shares, "low": low, "high": high}
        )
        tables.append(table.iloc[: np.flatnonzero(own + others.sum(axis=0)).max() + 1])
    return pd.concat(tables, ignore_index=True)


def legs_by_queue(real: Tally, replays: Tally) -> pd.DataFrame:
    """The mean leg in minutes by the vehicles `ahead`, of which the last row has that many or more."""
    rows = []
    for ahead, (count, total) in enumerate(real.queues[0]):
        counts, totals = replays.queues[replays.queues[:, ahead, 0] > 0, ahead].T
        if count >= _FEWEST_VALUES and len(counts):
            band = np.quantile(totals / counts, _ENDS)
            rows.append((ahead, int(count), total / count, totals.sum() / counts.sum(), *band))
    return pd.DataFrame(rows, columns=["ahead", "n", "real", "simulated", "low", "high"])
