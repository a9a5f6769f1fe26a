"""A log is compared here with many replays of its roster, measure by measure."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints
from quaysim.records.moves.boxes import Boxes
from quaysim.records.moves.measures import DISCHARGE_MEASURES, MEASURES, Sample, queue_ahead
from quaysim.records.moves.replay import Replay
from quaysim.sim.engines import Engine
from quaysim.sim.script import NONE, QC, Kind

#: A longer log is thinned to about so many moves.
MOST_MOVES = 200_000
#: The bands hold this share of the replays.
BAND_SHARE = 0.95
MEANINGS = {name: f"minutes {measure.meaning}" for name, measure in MEASURES.items()} | {
    "boxes_per_crane_hour": "containers in each clock hour that a quay crane was on duty throughout"
}

_BAND_QUANTILES = [(1 - BAND_SHARE) / 2, (1 + BAND_SHARE) / 2]
_LARGEST_VALUE = 240  # A larger value counts as this in a distribution, but not in a mean.
_LONGEST_QUEUE = 5  # A longer queue counts as this.
_FEWEST_VALUES = 10


class Histograms(NamedTuple):
    """Each run has a row that counts how often each value occurred, and the sum of its values."""

    counts: Ints
    sums: Floats


#: A tally has the histograms of each measure by its name, and those of the time from quay to stack
#: by the length of the queue ahead.
Tally = dict[str | int, Histograms]


class Comparison(NamedTuple):
    """This holds one measure's histogram in the log, and in each replay in which it occurred."""

    real: Ints
    real_sum: float
    replays: Ints
    replay_sums: Floats

    def means(self) -> tuple[float, ...]:
        """Return the real count and mean, and the simulated mean with the two ends of its band."""
        count, simulated_mean = int(self.real.sum()), self.replay_sums.sum() / self.replays.sum()
        band = np.quantile(self.replay_sums / self.replays.sum(axis=1), _BAND_QUANTILES)
        return count, self.real_sum / count, simulated_mean, *band

    def ks_distances(self) -> tuple[float, float]:
        """Return the log's distance from the pooled replays, and the one that their band is within."""
        cumulative = np.vstack([self.replays.sum(axis=0), self.real, self.replays]).cumsum(axis=1)
        shares = cumulative / cumulative[:, -1:]
        of_log, *of_replays = np.abs(shares[1:] - shares[0]).max(axis=1)
        return of_log, float(np.quantile(of_replays, BAND_SHARE))


def tally_replays(replay: Replay, numbers: range, engine: Engine) -> Tally:
    """Simulate the replays with these numbers, and return their tally. Workers run this."""
    return _tally(
        replay, replay.simulate(numbers, "validate", engine=engine, lasting=True), len(numbers)
    )


def _tally(replay: Replay, boxes: Boxes, runs: int) -> Tally:
    samples: dict[str | int, Sample] = {
        name: measure.sample(boxes, replay.real.time_field) for name, measure in MEASURES.items()
    }
    samples["boxes_per_crane_hour"] = _boxes_per_crane_hour(replay, boxes, runs)
    ahead, legs = queue_ahead(boxes)
    for length in range(_LONGEST_QUEUE + 1):
        samples[length] = legs.where(ahead.clip(0, _LONGEST_QUEUE) == length)
    return {name: _histograms(sample, runs) for name, sample in samples.items()}


def _histograms(sample: Sample, runs: int) -> Histograms:
    counts = sample.count_by_run(sample.values.clip(0, _LARGEST_VALUE), _LARGEST_VALUE + 1, runs)
    return Histograms(counts, np.bincount(sample.run, sample.values, runs).astype(float))


def _boxes_per_crane_hour(replay: Replay, boxes: Boxes, runs: int) -> Sample:
    """Count the containers of each quay crane in each clock hour that it was on duty throughout."""
    cranes, hours = replay.unit_counts[QC], replay.roster.minutes // 60 + 3
    on_duty = np.zeros((cranes, hours), dtype=bool)
    for crane, start, end in replay.roster.cranes[["unit", "start", "end"]].to_numpy():
        on_duty[crane, (start + 59) // 60 : end // 60] = True
    minutes = boxes.minutes(replay.real.time_field)
    lifts = (boxes.kind != Kind.LANDSIDE) & (minutes != NONE) & (boxes.crane != NONE)
    lifts &= (boxes.crane < cranes) & (minutes < 60 * hours)
    cell = (boxes.run * cranes + boxes.crane) * hours + minutes // 60
    counts = np.bincount(cell[lifts], minlength=runs * on_duty.size).reshape(runs, cranes, hours)
    return Sample(counts[:, on_duty].ravel(), np.repeat(np.arange(runs), on_duty.sum()))


def compare(replay: Replay, tallies: Sequence[Tally]) -> dict[str | int, Comparison]:
    """Pair the log with the replays, in all that the log has enough of and that some replay has."""
    comparisons = {}
    for name, real in _tally(replay, replay.real, runs=1).items():
        counts = np.concatenate([tally[name].counts for tally in tallies])
        sums = np.concatenate([tally[name].sums for tally in tallies])
        seen = counts.any(axis=1)
        if real.counts.sum() >= _FEWEST_VALUES and seen.any():
            comparisons[name] = Comparison(real.counts[0], real.sums[0], counts[seen], sums[seen])
    return comparisons


def distances(comparisons: dict[str | int, Comparison]) -> pd.DataFrame:
    """Return the table `Validation.measures`. The measures of discharges always have a row."""
    rows: dict[str, tuple[float, ...]] = dict.fromkeys(DISCHARGE_MEASURES, (0, *[np.nan] * 6))
    for name, comparison in comparisons.items():
        if isinstance(name, str):
            rows[name] = (*comparison.means(), *comparison.ks_distances())
    means = ["real_mean", "simulated_mean", "simulated_low", "simulated_high"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["n", *means, "ks", "ks_chance"])
    return table.reset_index(names="measure")


def distributions(comparisons: dict[str | int, Comparison]) -> pd.DataFrame:
    """Return the table `Validation.distributions`, up to the largest value of each measure."""
    tables = []
    for name, (real, _, replays, _) in comparisons.items():
        if name not in MEANINGS:
            continue
        pooled = replays.sum(axis=0)
        low, high = np.quantile(replays / replays.sum(axis=1)[:, None], _BAND_QUANTILES, axis=0)
        shares = {"real": real / real.sum(), "simulated": pooled / pooled.sum()}
        table = pd.DataFrame({"measure": name, "value": range(len(real)), **shares})
        tables.append(table.assign(low=low, high=high).loc[: np.flatnonzero(real + pooled).max()])
    return pd.concat(tables, ignore_index=True)


def legs_by_queue(comparisons: dict[str | int, Comparison]) -> pd.DataFrame:
    """Return the table `Validation.queues`. The longest queue stands for that many or more."""
    rows = [(ahead, *legs.means()) for ahead, legs in comparisons.items() if isinstance(ahead, int)]
    return pd.DataFrame(rows, columns=["ahead", "n", "real", "simulated", "low", "high"])
