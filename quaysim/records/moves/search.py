"""What a log mixes with waiting is fitted by indirect inference (Gourieroux et al. 1993).

The real log and replays of it are reduced to the same statistics, and the study's values are moved
until they agree. All trials of one search run on common random numbers. A `point` has a coordinate
for each parameter, on that parameter's log scale.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg, optimize

from quaysim.base.arrays import Floats, Ints
from quaysim.records.moves.boxes import Boxes
from quaysim.records.moves.circumstances import PACE_ROOTS
from quaysim.records.moves.direct import FEWEST_VALUES, RANGE_Z
from quaysim.records.moves.measures import MEASURES, queue_ahead, queue_slopes
from quaysim.records.moves.replay import Replay
from quaysim.runtime.workers import Pool
from quaysim.terminal.study.dotted import value_at, within

_QUANTILES = [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99]
_TRUSTED_MOVES = 6_000
#: A first finite difference takes this share of a prior's sd. It is large, to rise above the noise.
_FIRST_STEP = 0.1
#: Later ones change the statistics by about so many standard errors, within limits on that share.
_STEP_Z, _STEP_LIMITS = 2.5, (0.05, 0.35)
#: So many directions of a Jacobian share the replays of one trial.
_DIRECTIONS_PER_TRIAL = 4
#: Each step of the walk to the end of a range adds this share of the way so far.
_RANGE_STEP = 0.25


class Parameter(NamedTuple):
    """This is a study key to fit. It is searched as log(value + offset), so an offset lets it be 0.

    On that scale its prior is normal about the study's value, with the standard deviation `prior_sd`.
    """

    key: str
    prior_sd: float
    least: float
    most: float
    offset: float = 0.0

    def to_log(self, value: float) -> float:
        return float(np.log(np.clip(value, self.least, self.most) + self.offset))

    def from_log(self, log_value: float) -> float:
        return float(np.clip(np.exp(log_value) - self.offset, self.least, self.most))


class Statistics:
    """The statistics are each measure's shares up to some thresholds in whole minutes, and its mean.

    With `quay_to_stack` comes its slope against the queue ahead, if the log names the yard cranes.

    Attributes:
        real: The statistics of the real log.
        standard_errors: Their standard errors, if all moves were independent.
        tolerances: A long log would show the least flaw of a replay. So these further errors make
            it count as no more than a few days' moves.
    """

    def __init__(self, real: Boxes, measures: Sequence[str]) -> None:
        self._time_field = real.time_field
        self._thresholds: dict[str, Ints] = {}
        self._caps: dict[str, float] = {}  # These keep long breakdowns from swaying a mean.
        errors = []
        for name in measures:
            minutes = MEASURES[name].sample(real, real.time_field).values
            quantiles = np.quantile(minutes, _QUANTILES, method="lower")
            self._thresholds[name] = np.setdiff1d(quantiles, minutes.max())
            self._caps[name] = max(np.quantile(minutes, 0.99), 30)
            shares = (minutes[:, None] <= self._thresholds[name]).mean(axis=0)
            capped_variance = np.minimum(minutes, self._caps[name]).var() + 1 / 12
            variances = np.append(shares * (1 - shares), capped_variance)
            errors.append(np.sqrt((variances + 1 / len(minutes)) / len(minutes)))
        ahead, legs = queue_ahead(real)
        self._has_slope = "quay_to_stack" in measures and np.count_nonzero(ahead) >= FEWEST_VALUES
        if self._has_slope:
            errors.append(np.sqrt([(legs.values.var() + 1 / 6) / (ahead.var() * len(ahead))]))
        self.standard_errors = np.concatenate(errors)
        self.tolerances = self.standard_errors * math.sqrt(max(real.size / _TRUSTED_MOVES - 1, 0))
        self.real = self.by_run(real, runs=1)[0]

    def by_run(self, boxes: Boxes, runs: int) -> Floats:
        """Return a row of statistics for each run."""
        columns = []
        for name, thresholds in self._thresholds.items():
            sample = MEASURES[name].sample(boxes, self._time_field)
            longest = int(thresholds.max(initial=0)) + 1
            bins = np.searchsorted(thresholds, range(longest + 1)).take(sample.values, mode="clip")
            counts = sample.count_by_run(bins, len(thresholds) + 1, runs).cumsum(axis=1)
            sums = np.bincount(sample.run, np.minimum(sample.values, self._caps[name]), runs)
            columns.append(np.column_stack([counts[:, :-1], sums]) / np.maximum(counts[:, -1:], 1))
        if self._has_slope:
            columns.append(queue_slopes(boxes, runs)[:, None])
        return np.hstack(columns)


@dataclass(frozen=True, eq=False)
class Search:
    """This seeks the parameters for which the replays' statistics are nearest to the log's.

    Attributes:
        runs: How many replays each trial simulates.
        weights: This matrix turns differences of the statistics into nearly independent z-scores.
        fixed: The values of further study keys, which are not searched.
        further_covariance: The log's statistics vary by this much more than those of a trial.
        latest_slopes: The derivatives that were last found for these parameters, or for others.
    """

    replay: Replay
    statistics: Statistics
    parameters: Sequence[Parameter]
    runs: int
    weights: Floats
    pool: Pool
    fixed: Mapping[str, object]
    further_covariance: Floats | float = 0.0
    latest_slopes: dict[tuple[Parameter, ...], Floats] = field(default_factory=dict)

    @cached_property
    def prior_means(self) -> Floats:
        tables = self.replay.study.model_dump()
        return np.array([p.to_log(value_at(p.key, tables)) for p in self.parameters])

    @cached_property
    def prior_sds(self) -> Floats:
        return np.array([parameter.prior_sd for parameter in self.parameters])

    @cached_property
    def bounds(self) -> Floats:
        """The first row has the lower bound of each coordinate, and the second the upper."""
        return np.array([[p.to_log(p.least), p.to_log(p.most)] for p in self.parameters]).T

    def values_at(self, point: Floats) -> dict[str, float]:
        """Return the study's values at a point, by key."""
        return {p.key: p.from_log(x) for p, x in zip(self.parameters, point, strict=True)}

    def simulate(self, point: Floats, numbers: range, purpose: str = "fit moves") -> Floats:
        """Return the statistics of some replays. Each purpose has its own random numbers."""
        boxes = self.replay.simulate(numbers, purpose, {**self.fixed, **self.values_at(point)})
        return self.statistics.by_run(boxes, len(numbers))

    def residuals(self, point: Floats) -> Floats:
        """Return the z-scores of the statistics, followed by those of the point under the prior."""
        differences = self.simulate(point, range(self.runs)).mean(axis=0) - self.statistics.real
        return np.append(self.weights @ differences, (point - self.prior_means) / self.prior_sds)

    def jacobian(self, point: Floats, effort: int = 1) -> Floats:
        """Return the derivatives of the residuals, by central differences in orthogonal directions.

        Each direction moves all parameters at once, so every replay tells of every derivative.
        That takes far fewer replays than moving them one by one (Box 1952).
        """
        count, runs = len(point), math.ceil(effort * self.runs / _DIRECTIONS_PER_TRIAL)
        directions = np.sqrt(count) * fft.dct(np.eye(count), type=4, norm="ortho")
        steps = directions @ self._step_lengths() * self.prior_sds
        # Near a bound the steps are short, and are taken about a centre just inside it.
        room = np.maximum(np.abs(self.bounds - point).min(axis=0), _FIRST_STEP * self.prior_sds)
        reach = np.minimum(np.abs(steps).max(axis=0), room)
        steps *= reach / np.abs(steps).max(axis=0)
        centre = np.clip(point, self.bounds[0] + reach, self.bounds[1] - reach)

        def difference(index: int) -> Floats:
            numbers = range(index * runs, (index + 1) * runs)
            above, below = (self.simulate(centre + s * steps[index], numbers) for s in (1, -1))
            return np.asarray((above - below).mean(axis=0))

        slopes = linalg.solve(2 * steps, np.array(list(self.pool.map(difference, range(count)))))
        self.latest_slopes[tuple(self.parameters)] = slopes
        return np.vstack([self.weights @ slopes.T, np.diag(1 / self.prior_sds)])

    def _step_lengths(self) -> Floats:
        """Return the matrix that stretches the steps, in prior sds, where the last fit was flat.

        A short step along a flat valley shows only noise. That would pass for a slope, and so would
        stall the search and narrow the ranges. Unknown conditions make such valleys. An undisturbed
        log keeps the short steps, which on real shifts foretold another shift better.
        """
        slopes = self.latest_slopes.get(tuple(self.parameters))
        if slopes is None or self.replay.conditions is None:
            return _FIRST_STEP * np.eye(len(self.parameters))
        _, steepness, axes = linalg.svd(self.weights @ slopes.T * self.prior_sds)
        steepness = np.pad(steepness, (0, len(axes) - len(steepness)))
        lengths = np.clip(_STEP_Z / np.hypot(steepness, 1), *_STEP_LIMITS)
        return np.asarray(axes.T * lengths @ axes)

    def minimise(self, start: Floats, trials: int) -> tuple[Floats, float]:
        """Return the point that fits best, and its sum of squares."""
        start = np.clip(start, self.bounds[0] + 1e-3, self.bounds[1] - 1e-3)

        # SciPy sees only the shift from the start, so that its first step may be one prior sd long.
        def residuals(shift: Floats) -> Floats:
            return self.residuals(start + shift)

        def jacobian(shift: Floats) -> Floats:
            return self.jacobian(start + shift)

        solution = optimize.least_squares(
            residuals,
            x0=np.zeros(len(start)),
            jac=jacobian,
            bounds=tuple(self.bounds - start),
            x_scale=self.prior_sds,
            ftol=0.01,
            xtol=0.01,
            max_nfev=trials,
        )
        return start + solution.x, 2 * float(solution.cost)

    def minimise_holding(self, start: Floats, held: NDArray[np.bool_]) -> tuple[Floats, float]:
        """Return the same, but with some parameters held at the study's values."""
        point = self.prior_means.copy()
        if free := [p for p, is_held in zip(self.parameters, held, strict=True) if not is_held]:
            # The values of the free parameters will override those that are fixed here.
            search = replace(self, parameters=free, fixed={**self.fixed, **self.values_at(point)})
            point[~held], _ = search.minimise(start[~held], trials=3)
        return point, float((self.residuals(point) ** 2).sum())

    def covariance_of_conditions(self, point: Floats) -> Floats:
        """Return what the statistics vary by, because the log's conditions were not the mean ones.

        A month may have been wet or busy. Trials spread the states evenly, so this is added to their
        own scatter, and the fit relies on what such a month would not change. A root whose shares
        are among the parameters needs no such allowance.
        """
        count, conditions = len(self.statistics.real), self.replay.conditions
        covariance = np.zeros((count, count))

        def mean_when(fixed: Mapping[str, object]) -> Floats:
            search = replace(self, fixed={**self.fixed, **fixed})
            return np.asarray(search.simulate(point, range(self.runs), "conditions").mean(axis=0))

        for root in PACE_ROOTS:
            key, prior = f"priors.{root}", self.replay.study.priors[root]
            is_searched = any(within(parameter.key, [key]) for parameter in self.parameters)
            if conditions and not is_searched and (share := conditions.variance_left(root)):
                held = [{key: dict.fromkeys(prior, 0) | {state: 1}} for state in prior]
                means = np.transpose(list(self.pool.map(mean_when, held)))
                covariance += share * np.cov(means, aweights=conditions.prior(root), ddof=0)
        return covariance

    def weighted_by(self, replays: Floats | None, of_conditions: Floats) -> "Search":
        """Return this search with weights from the covariance of many replays' statistics.

        The covariance is shrunk towards its diagonal, since there are few replays for its size.
        Without any, the moves are taken as independent.
        """
        covariance = np.diag(self.statistics.standard_errors**2)
        count = len(covariance)
        if replays is not None:
            scatter, shrinkage = np.cov(replays.T), max(count / (count + len(replays)), 0.2)
            diagonal = np.diag(np.maximum(scatter.diagonal(), covariance.diagonal()))
            covariance = (1 - shrinkage) * scatter + shrinkage * diagonal
        further = of_conditions + np.diag(self.statistics.tolerances**2)
        root = linalg.cholesky(covariance + further, lower=True)
        weights = linalg.solve_triangular(root, np.eye(count), lower=True)
        return replace(self, weights=weights, further_covariance=further)

    def uncertainty(self, point: Floats, replays: Floats) -> "Uncertainty":
        """Return how far the point may be from the truth, and how well it fits.

        The standard errors come from the sandwich estimator, given the statistics of fresh `replays`.
        The misfit is 1 where the log differs from them only by chance. More widens the ranges.
        """
        count, residuals = replays.shape[1], self.residuals(point)
        jacobian = self.jacobian(point, effort=2)
        inverse = linalg.inv(jacobian.T @ jacobian)
        scatter = np.cov(replays.T) * (1 + 1 / self.runs) + self.further_covariance
        noise = self.weights @ scatter @ self.weights.T
        unexplained = np.eye(count) - jacobian[:count] @ inverse @ jacobian[:count].T
        expected_squares = np.trace(unexplained @ noise @ unexplained)
        misfit = float(residuals[:count] @ residuals[:count] / expected_squares)
        meat = jacobian.T @ linalg.block_diag(max(misfit, 1) * noise, np.eye(len(point))) @ jacobian
        return Uncertainty(self, point, residuals, jacobian, inverse @ meat @ inverse, misfit)


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """This holds a search's best `point` with its `covariance`, and the linear model about it."""

    search: Search
    point: Floats
    residuals: Floats
    jacobian: Floats
    covariance: Floats
    misfit: float

    def ranges(self) -> Floats:
        """Return each coordinate's range, in the form of the search's `bounds`."""
        search, point, jacobian = self.search, self.point, self.jacobian
        inverse = linalg.inv(jacobian.T @ jacobian)

        def end_of_range(task: tuple[int, int]) -> float:
            """Walk on while the fit holds, since a linear model understates a flat or curved range."""
            index, sign = task
            direction = sign * inverse[index] / inverse[index, index]
            distance = RANGE_Z * np.sqrt(self.covariance[index, index])
            allowed_squares = self.residuals @ self.residuals + distance**2 / inverse[index, index]
            others, trial = np.arange(len(point)) != index, point + distance * direction
            lowest, highest = search.bounds[:, index]
            while distance < RANGE_Z * search.prior_sds[index] and lowest < trial[index] < highest:
                trial = np.clip(trial, *search.bounds)
                room = (search.bounds - trial)[:, others] + [[-1e-9], [1e-9]]
                target = -search.residuals(trial)
                refit = optimize.lsq_linear(jacobian[:, others], target, bounds=tuple(room))
                if 2 * refit.cost > allowed_squares:
                    break
                trial[others] += refit.x
                trial += _RANGE_STEP * distance * direction
                distance *= 1 + _RANGE_STEP
            return float(point[index] + sign * distance)

        tasks = [(index, sign) for sign in (-1, 1) for index in range(len(point))]
        ends = np.reshape(list(search.pool.map(end_of_range, tasks)), (2, -1))
        return np.asarray(np.clip(ends, *search.bounds))

    def alternatives(self, count: int, seed: int) -> list[dict[str, float]]:
        """Return the values at so many random points, in opposite pairs, that fit about as well.

        A point that fits far worse than the linear model foretells is drawn in until it does not.
        """
        rng, search = np.random.default_rng(seed), self.search
        shifts = rng.multivariate_normal(0 * self.point, self.covariance, count // 2, method="eigh")

        def drawn_in(shift: Floats) -> dict[str, float]:
            foretold = ((self.jacobian @ shift) ** 2).sum()
            allowed_squares = 1.2 * (self.residuals @ self.residuals) + 3 * foretold
            for share in (1, 0.7, 0.5, 0.35):
                trial = np.clip(self.point + share * shift, *search.bounds)
                if (search.residuals(trial) ** 2).sum() <= allowed_squares:
                    break
            return search.values_at(trial)

        return list(search.pool.map(drawn_in, [*shifts, *-shifts]))
