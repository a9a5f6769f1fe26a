"""Fit what a log mixes with waiting, by simulation: indirect inference (Gourieroux et al. 1993).

The real log and replays of it are reduced to the same statistics, and the study's values are moved
until they agree. Every replay of one search takes the same random numbers.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from quaysim.base.arrays import Floats, Ints
from quaysim.records.moves.boxes import Boxes
from quaysim.records.moves.direct import REACH
from quaysim.records.moves.measures import MEASURES, Sample
from quaysim.records.moves.replay import Replay

#: Applies a function to each item, perhaps on several threads.
Mapper = Callable[[Callable[[Floats], Floats], Iterable[Floats]], Iterable[Floats]]

_SHARES = np.array([0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99])
_STEP = 0.1  # of a derivative, in units of an unknown's doubt; large, to rise above the noise
_STRIDE = 0.25  # of the walk along a range, as a share of the way so far


class Unknown(NamedTuple):
    """A study key to fit. It is searched as log(value + offset), so the offset lets it reach 0."""

    key: str
    doubt: float  # before the log is seen, the standard deviation on that scale
    least: float
    most: float
    offset: float = 0.0

    def place(self, value: float) -> float:
        return float(np.log(np.clip(value, self.least, self.most) + self.offset))

    def value(self, place: float) -> float:
        return float(np.clip(np.exp(place) - self.offset, self.least, self.most))


class Statistics:
    """Of each measure: its mean, and the shares of it up to some whole minutes."""

    def __init__(self, real: Boxes, names: Sequence[str]) -> None:
        self.clock = real.clock
        samples = {name: MEASURES[name].of(real, self.clock) for name in names}
        self.limits = {
            name: np.setdiff1d(np.quantile(values, _SHARES, method="lower"), values.max())
            for name, (values, _) in samples.items()
        }
        # Long breakdowns must not sway a mean.
        self.caps = {n: max(np.quantile(values, 0.99), 30) for n, (values, _) in samples.items()}
        self.real = self.by_run(real, 1)[0]
        #: Their standard errors if all moves were independent.
        self.errors = np.concatenate([self._errors(n, s.values) for n, s in samples.items()])

    def _errors(self, name: str, values: Ints) -> Floats:
        shares = (values[:, None] <= self.limits[name]).mean(axis=0)
        variances = np.append(
            shares * (1 - shares), np.minimum(values, self.caps[name]).var() + 1 / 12
        )
        return np.asarray(np.sqrt((variances + 1 / len(values)) / len(values)))

    def by_run(self, boxes: Boxes, runs: int) -> Floats:
        return np.hstack(
            [self._of(n, MEASURES[n].of(boxes, self.clock), runs) for n in self.limits]
        )

    def _of(self, name: str, sample: Sample, runs: int) -> Floats:
        cells = len(self.limits[name]) + 1
        cell = sample.run * cells + np.searchsorted(self.limits[name], sample.values)
        counts = np.bincount(cell, minlength=runs * cells).reshape(runs, cells).cumsum(axis=1)
        sums = np.bincount(sample.run, np.minimum(sample.values, self.caps[name]), runs)
        return np.asarray(np.column_stack([counts[:, :-1], sums]) / np.maximum(counts[:, -1:], 1))


@dataclass(frozen=True, eq=False)
class Search:
    replay: Replay
    statistics: Statistics
    unknowns: Sequence[Unknown]
    assumed: Floats  # their places in the study, towards which they are drawn a little
    fixed: Mapping[str, object]
    runs: int
    weights: Floats  # turns differences of the statistics into about independent standard errors
    mapper: Mapper

    @property
    def doubts(self) -> Floats:
        return np.array([unknown.doubt for unknown in self.unknowns])

    @property
    def bounds(self) -> Floats:
        return np.array([[u.place(u.least), u.place(u.most)] for u in self.unknowns]).T

    def simulated(self, places: Floats, runs: int, purpose: str = "fit moves") -> Floats:
        values = {u.key: u.value(place) for u, place in zip(self.unknowns, places, strict=True)}
        boxes = self.replay.runs(range(runs), purpose, {**self.fixed, **values})
        return self.statistics.by_run(boxes, runs)

    def residuals(self, places: Floats) -> Floats:
        differences = self.simulated(places, self.runs).mean(axis=0) - self.statistics.real
        return np.append(self.weights @ differences, (places - self.assumed) / self.doubts)

    def slopes(self, places: Floats) -> Floats:
        steps = np.diag(_STEP * self.doubts)
        above, below = (np.clip(places + sign * steps, *self.bounds) for sign in (1, -1))
        ends = np.array(list(self.mapper(self.residuals, [*above, *below]))).reshape(
            2, len(steps), -1
        )
        return np.asarray((ends[0] - ends[1]).T / (above - below).diagonal())

    def best(self, start: Floats, trials: int) -> tuple[Floats, float]:
        """The places that fit best, and their sum of squares."""
        start = np.clip(start, self.bounds[0] + 1e-3, self.bounds[1] - 1e-3)

        # Relative to the start, so that the first step may be as long as one doubt.
        def residuals(shift: Floats) -> Floats:
            return self.residuals(start + shift)

        def slopes(shift: Floats) -> Floats:
            return self.slopes(start + shift)

        found = optimize.least_squares(
            residuals,
            np.zeros(len(start)),
            slopes,
            tuple(self.bounds - start),
            x_scale=self.doubts,
            ftol=0.01,
            xtol=0.01,
            max_nfev=trials,
        )
        return start + found.x, 2 * float(found.cost)

    def best_of_rest(self, start: Floats, held: NDArray[np.bool_]) -> tuple[Floats, float]:
        """The same, with some unknowns held at the study's values."""
        places = self.assumed.copy()
        listed = list(zip(self.unknowns, self.assumed, held, strict=True))
        if not held.all():
            rest = replace(
                self,
                unknowns=[unknown for unknown, _, own in listed if not own],
                assumed=self.assumed[~held],
                fixed={**self.fixed, **{u.key: u.value(place) for u, place, own in listed if own}},
            )
            places[~held] = rest.best(start[~held], 3)[0]
        return places, float((self.residuals(places) ** 2).sum())

    def weighted(self, scatter: Floats) -> "Search":
        """With weights from the statistics of many replays, which are correlated in every way."""
        runs, count = scatter.shape
        covariance, shrinking = np.cov(scatter.T), max(count / (count + runs), 0.2)
        own = np.maximum(covariance.diagonal(), self.statistics.errors**2)
        root = linalg.cholesky((1 - shrinking) * covariance + shrinking * np.diag(own), lower=True)
        return replace(self, weights=linalg.solve_triangular(root, np.eye(count), lower=True))

    def ranges(self, places: Floats, scatter: Floats) -> tuple[Floats, float]:
        """Each unknown's lowest and highest place, and the misfit.

        The misfit is 1 where the log differs from its replays only by chance. More widens the ranges.
        """
        count, slopes, residuals = scatter.shape[1], self.slopes(places), self.residuals(places)
        inverse = linalg.inv(slopes.T @ slopes)
        noise = np.cov(self.weights @ scatter.T) * (1 + 1 / self.runs)
        left = np.eye(count) - slopes[:count] @ inverse @ slopes[:count].T
        misfit = float(residuals[:count] @ residuals[:count] / np.trace(left @ noise @ left))
        spread = linalg.block_diag(max(misfit, 1) * noise, np.eye(len(places)))
        variances = (inverse @ slopes.T @ spread @ slopes @ inverse).diagonal()

        def end(job: Floats) -> Floats:
            """Straight lines understate a range that is flat or curved, so walk on while the fit holds."""
            at, sign = int(job[0]), job[1]
            ridge, reach = sign * inverse[at] / inverse[at, at], REACH * np.sqrt(variances[at])
            allowed = residuals @ residuals + reach**2 / inverse[at, at]
            others, here = np.arange(len(places)) != at, places + reach * ridge
            while (
                reach < REACH * self.doubts[at]
                and self.bounds[0, at] < here[at] < self.bounds[1, at]
            ):
                here = np.clip(here, *self.bounds)
                further = self.residuals(here)
                room = (self.bounds - here)[:, others] + [[-1e-9], [1e-9]]
                mended = optimize.lsq_linear(slopes[:, others], -further, tuple(room))
                if 2 * mended.cost > allowed:
                    break
                here[others] += mended.x
                here, reach = here + _STRIDE * reach * ridge, (1 + _STRIDE) * reach
            return np.array(places[at] + sign * reach)

        jobs = np.array([(at, sign) for sign in (-1, 1) for at in range(len(places))], dtype=float)
        return np.clip(np.reshape(list(self.mapper(end, jobs)), (2, -1)), *self.bounds), misfit
