"""Weibull lives of repairable units by maximum likelihood, under four models of what a repair does."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.reading.unused import on_lines
from quaysim.records.failures.life_likelihood import LOG_SHAPES, LifeLikelihood
from quaysim.records.failures.likelihood import (
    Estimate,
    Peak,
    accepted,
    climb,
    interval,
    intervals,
    sweep,
)
from quaysim.records.failures.virtual_age import REPAIRS, Spells
from quaysim.terminal.laws import Weibull

KIJIMA = ("kijima1", "kijima2")
MODELS = ("renewal", "minimal", *KIJIMA)

_LOG_SCALE_REACH = 30.0  # an interval that is still open this far out has no end
_TRIED_QS, _TRIED_PM_SHARES = 13, 5


@dataclass(frozen=True, eq=False)
class LifeFit:
    """One model's fit. If it diverges it has no numbers, and `note` says why."""

    model: str
    loglik: float = math.nan
    #: The parameters that were fitted: shape, scale, and perhaps q and one q_pm for each level.
    estimates: dict[str, Estimate] = field(default_factory=dict)
    q: float = math.nan
    #: The virtual age at the start of each spell.
    ages: Floats = field(default_factory=lambda: np.empty(0))
    note: str = ""

    @property
    def converged(self) -> bool:
        return bool(self.estimates)

    @property
    def law(self) -> Weibull:
        return Weibull(self.estimates["shape"].value, self.estimates["scale"].value)

    @property
    def aic(self) -> float:
        return 2 * len(self.estimates) - 2 * self.loglik


def fit_life(spells: Spells, model: str) -> LifeFit:
    """Fit one of `MODELS`. In the first two a PM leaves the age as it is."""
    if model in KIJIMA:
        return _fit_kijima(LifeLikelihood(spells, model))
    shares = np.array([float(model == "minimal"), *np.ones(len(spells.levels))])
    return _fit_law(LifeLikelihood(spells, model, shares))


def fit_life_given_pm(spells: Spells, model: str, removed: Mapping[str, float]) -> LifeFit:
    """The law under minimal repair, when the share of age that each level of PM removes is known."""
    shares = np.array([1.0, *(1 - removed.get(level, 0.0) for level in spells.levels)])
    return _fit_law(LifeLikelihood(spells, model, shares))


def fit_life_and_pm(spells: Spells, model: str) -> LifeFit:
    """The law under minimal repair, and the share of age that each level of PM leaves."""
    likelihood = LifeLikelihood(spells, model)
    minimal = likelihood.bounds[1][1]
    likelihood.bounds[1] = (minimal, minimal)
    fit = _finish(likelihood, _over_pm(likelihood, np.zeros(len(likelihood.bounds))))
    return replace(fit, estimates={k: v for k, v in fit.estimates.items() if k != "q"})


def pm_parameter(level: str) -> str:
    return f"q_pm_{level}".rstrip("_")


def _fit_law(likelihood: LifeLikelihood) -> LifeFit:
    spells, start = likelihood.spells, np.zeros(1)
    at_once = spells.failed & (likelihood.ages(start)[0] + spells.length == 0)
    if at_once.any():
        return _diverges(likelihood, _ties(spells.lines[at_once]))
    peak = climb(likelihood, start, likelihood.bounds, likelihood.failures, tolerance=1e-11)
    return _finish(likelihood, [peak])


def _fit_kijima(likelihood: LifeLikelihood) -> LifeFit:
    """The likelihood can have several peaks, so the whole range of each share is tried."""
    spells, bounds, count = likelihood.spells, likelihood.bounds, likelihood.failures
    grid = np.linspace(bounds[1][0], bounds[1][1], _TRIED_QS)
    tried = sweep(likelihood, np.zeros(len(bounds)), bounds, 1, grid[::-1], count)[::-1]

    tied, notes = spells.failed & (spells.length == 0), []
    if tied.any():
        # A failure at age 0 can have infinite density, so the rise towards q = 0 is no fit.
        rising = np.flatnonzero(np.diff([peak.loglik for peak in tried]) > 0)
        if not len(rising):
            return _diverges(likelihood, _ties(spells.lines[tied]))
        notes.append("a local peak, as tied failures leave no global one")
        tried = tried[rising[0] :]
        bounds[1] = (grid[rising[0]], bounds[1][1])
    points = _hills(likelihood, tried, 1)
    if spells.levels:
        starts = [accepted(points)[0], *([] if tied.any() else [tried[0], tried[-1]])]
        others = [peak for start in starts for peak in _over_pm(likelihood, start.point)]
        points += [peak for peak in others if not tied.any() or peak.point[1] > tried[1].point[1]]

    fit = _finish(likelihood, points)
    if not spells.runs_after(spells.action == REPAIRS):
        notes = ["the log says nothing of q, as no unit runs on after a repair"]
    elif fit.q in (0, 1):
        notes.insert(0, f"q is at its limit of {fit.q:g}")
    return replace(fit, note="; ".join(notes)) if fit.converged else fit


def _over_pm(likelihood: LifeLikelihood, start: Floats) -> list[Peak]:
    """Points on the hills that are met along the share of each level of PM."""
    bounds, points = likelihood.bounds, []
    for index in range(2, len(bounds)):
        grid = np.linspace(bounds[index][0], bounds[index][1], _TRIED_PM_SHARES)
        tried = sweep(likelihood, start, bounds, index, grid, likelihood.failures)
        points += _hills(likelihood, tried, index)
    return points


def _hills(likelihood: LifeLikelihood, tried: list[Peak], index: int) -> list[Peak]:
    """The peaks of a profile along one coordinate, and the outermost points that are accepted."""

    def top(start: Peak, *between: float) -> Peak:
        bounds = list(likelihood.bounds)
        bounds[index] = (min(between), max(between))
        return climb(likelihood, start.point, bounds, likelihood.failures)

    peaks, grid = [], [peak.point[index] for peak in tried]
    for at, here in enumerate(tried):
        before, after = max(at - 1, 0), min(at + 1, len(tried) - 1)
        if (at == 0 or here.loglik > tried[before].loglik) and here.loglik >= tried[after].loglik:
            tops = [top(here, grid[before], grid[after])]
            if at == 0:  # a share of 0 can be a cusp, with a higher peak just beside it
                tops.append(top(here, 0.95 * grid[0] + 0.05 * grid[1], grid[1]))
            peaks.append(max(tops, key=lambda peak: peak.loglik))
    inside = sorted(accepted(peaks + tried), key=lambda peak: peak.point[index])
    return [*peaks, inside[0], inside[-1]]


def _finish(likelihood: LifeLikelihood, points: list[Peak]) -> LifeFit:
    """The fit at the highest of the points, with intervals that span the hills of them all."""
    bounds, count, peaks = likelihood.bounds, likelihood.failures, accepted(points)
    best = peaks[0]
    if np.isclose(best.point[0], LOG_SHAPES, atol=1e-3).any():
        reason = "too regular" if best.point[0] > 0 else "too bunched"
        return _diverges(likelihood, f"the shape has no limit, as the failures are {reason}")

    def with_scale(log_scale: float, start: Floats) -> Peak:
        return climb(lambda point: likelihood(point, log_scale), start, bounds, count)

    log_scales = [likelihood.evaluate(peak.point, None)[2] for peak in peaks]
    reach = (min(log_scales) - _LOG_SCALE_REACH, max(log_scales) + _LOG_SCALE_REACH)
    shape, *stretched = intervals(likelihood, peaks, bounds, count)
    estimates = {
        "shape": _from_logs(shape, LOG_SHAPES),
        "scale": _from_logs(interval(with_scale, peaks, log_scales, reach, count), reach),
    }
    if stretched:
        names = ["q", *map(pm_parameter, likelihood.spells.levels)]
        shares = likelihood.shares(np.transpose(stretched)).T.round(7)
        estimates |= zip(names, map(Estimate._make, shares.tolist()), strict=True)
    q = estimates["q"].value if likelihood.known is None else float(likelihood.known[0])
    return LifeFit(likelihood.model, best.loglik, estimates, q, likelihood.ages(best.point)[0])


def _from_logs(logs: Estimate, limits: tuple[float, float]) -> Estimate:
    value, low, high = map(math.exp, logs)
    return Estimate(
        value, low * (logs.low > limits[0]), high if logs.high < limits[1] else math.inf
    )


def _ties(lines: Ints) -> str:
    return (
        f"a failure has the same time as the event before it, on {on_lines(np.unique(lines).tolist())}; "
        "merge such rows, or give finer times"
    )


def _diverges(likelihood: LifeLikelihood, reason: str) -> LifeFit:
    return LifeFit(likelihood.model, note=f"diverges: {reason}")
