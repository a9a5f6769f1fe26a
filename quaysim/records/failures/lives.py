"""Weibull lives are fitted by maximum likelihood, under four models of what a repair does."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.reading.unused import on_lines
from quaysim.records.failures.life_likelihood import LOG_SHAPE, REPAIR_SHARE, LifeModel
from quaysim.records.failures.likelihood import Estimate, Likelihood, Peak, accepted
from quaysim.records.failures.virtual_age import REPAIR, Spells
from quaysim.terminal.laws import Weibull
from quaysim.terminal.nodes import PM_LEVELS

KIJIMA = ("kijima1", "kijima2")
MODELS = ("renewal", "minimal", *KIJIMA)

_LOG_SCALE_REACH = 30.0  # An interval that is still open this far out has no end.
_REPAIR_GRID_POINTS, _PM_GRID_POINTS = 13, 5


@dataclass(frozen=True, eq=False)
class LifeFit:
    """This is one model's fit. If it diverges it has no numbers, and its `note` says why.

    Attributes:
        estimates: The fitted `shape` and `scale`, and perhaps `q` and a `q_pm` for each level of PM.
        q: The share of age that a repair leaves, whether it was fitted or belongs to the model.
        ages: The virtual age at the start of each spell.
        age_removed: The fitted share of age that PM removes, by the log's level. The level is empty
            if all PM was taken as one kind.
    """

    model: str
    loglik: float = math.nan
    estimates: dict[str, Estimate] = field(default_factory=dict)
    q: float = math.nan
    ages: Floats = field(default_factory=lambda: np.empty(0))
    age_removed: dict[str, Estimate] = field(default_factory=dict)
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
    """Fit one of the `MODELS`. Under renewal and minimal repair, a PM leaves the age as it is."""
    if model in KIJIMA:
        return _fit_kijima(LifeModel(spells, model))
    shares = np.array([1.0 if model == "minimal" else 0.0, *np.ones(len(spells.levels))])
    return _fit_weibull(LifeModel(spells, model, shares))


def fit_life_given_pm(spells: Spells, model: str, age_removed: Mapping[str, float]) -> LifeFit:
    """Fit the life under minimal repair, given the share of age that each level of PM removes."""
    # A timeline's planned stop has the effect of a major PM.
    removed = {**age_removed, "planned": age_removed["major"]}
    shares = np.array([1.0, *(1 - removed.get(level, 0.0) for level in spells.levels)])
    return _fit_weibull(LifeModel(spells, model, shares))


def fit_life_and_pm(spells: Spells, model: str) -> LifeFit:
    """Fit the life under minimal repair, together with the share of age that each PM leaves."""
    life = LifeModel(spells, model)
    _, minimal_repair = life.likelihood.bounds[REPAIR_SHARE]
    likelihood = life.likelihood.within(REPAIR_SHARE, minimal_repair, minimal_repair)
    fit = _best_fit(life, likelihood, _peaks_along_pm(likelihood, np.zeros(len(likelihood.bounds))))
    fit.estimates.pop("q", None)
    return fit


def fit_pm(spells: Spells, effect: str) -> LifeFit | None:
    """Fit what PM does, under a study's `effect` if that is Kijima's, or else under his likelier type.

    Return None if no unit runs on after a PM, or if the fit diverges.
    """
    if not spells.runs_after(spells.action > REPAIR):
        return None
    if not set(spells.levels) & set(PM_LEVELS):
        spells = replace(spells, action=np.minimum(spells.action, 1), levels=("",))
    fits = [fit_life_and_pm(spells, model) for model in ([effect] if effect in KIJIMA else KIJIMA)]
    return max((fit for fit in fits if fit.converged), key=lambda fit: fit.loglik, default=None)


def _fit_weibull(life: LifeModel) -> LifeFit:
    """Fit the shape and the scale of a model whose shares are known."""
    start = np.zeros(1)
    log_ages, _ = life.log_ages(start)
    failed_at_zero = life.spells.failed & np.isneginf(log_ages[1])
    if failed_at_zero.any():
        return _diverges_by_ties(life.name, life.spells.lines[failed_at_zero])
    return _best_fit(life, life.likelihood, [life.likelihood.climb(start, tolerance=1e-11)])


def _fit_kijima(life: LifeModel) -> LifeFit:
    """Fit the shares too. The likelihood can have several peaks, so each one's whole range is tried."""
    spells, likelihood = life.spells, life.likelihood
    grid = np.linspace(*likelihood.bounds[REPAIR_SHARE], _REPAIR_GRID_POINTS)
    profile = likelihood.profile(REPAIR_SHARE, grid[::-1], np.zeros(len(likelihood.bounds)))[::-1]

    tied, notes = spells.failed & (spells.length == 0), []
    if tied.any():
        # A failure at age 0 can have infinite density, so the rise towards q = 0 is no fit.
        rising = np.flatnonzero(np.diff([peak.loglik for peak in profile]) > 0)
        if not len(rising):
            return _diverges_by_ties(life.name, spells.lines[tied])
        notes.append("a local peak, as tied failures leave no global one")
        profile = profile[rising[0] :]
        likelihood = likelihood.within(REPAIR_SHARE, grid[rising[0]], grid[-1])
    peaks = _peaks_of_profile(likelihood, REPAIR_SHARE, profile)
    if spells.levels:
        starts = [accepted(peaks)[0], *([] if tied.any() else [profile[0], profile[-1]])]
        least_q = profile[1].point[REPAIR_SHARE] if tied.any() else -math.inf
        others = [peak for start in starts for peak in _peaks_along_pm(likelihood, start.point)]
        peaks += [peak for peak in others if peak.point[REPAIR_SHARE] > least_q]

    fit = _best_fit(life, likelihood, peaks)
    if not spells.runs_after(spells.action == REPAIR):
        notes = ["the log says nothing of q, as no unit runs on after a repair"]
    elif fit.q in (0, 1):
        notes.insert(0, f"q is at its limit of {fit.q:g}")
    return replace(fit, note="; ".join(notes)) if fit.converged else fit


def _peaks_along_pm(likelihood: Likelihood, start: Floats) -> list[Peak]:
    """Return points on all the hills that are met along the share of each level of PM."""
    peaks = []
    for index in range(REPAIR_SHARE + 1, len(likelihood.bounds)):
        grid = np.linspace(*likelihood.bounds[index], _PM_GRID_POINTS)
        peaks += _peaks_of_profile(likelihood, index, likelihood.profile(index, grid, start))
    return peaks


def _peaks_of_profile(likelihood: Likelihood, index: int, profile: list[Peak]) -> list[Peak]:
    """Return the peaks of one coordinate's profile, and its outermost points that are accepted."""
    peaks, grid = [], [peak.point[index] for peak in profile]
    for i, (loglik, point) in enumerate(profile):
        before, after = max(i - 1, 0), min(i + 1, len(profile) - 1)
        if (i == 0 or loglik > profile[before].loglik) and loglik >= profile[after].loglik:
            brackets = [(grid[before], grid[after])]
            if i == 0:  # A share of 0 can be a cusp, with a higher peak just beside it.
                brackets.append((0.95 * grid[0] + 0.05 * grid[1], grid[1]))
            tops = [likelihood.within(index, *bracket).climb(point) for bracket in brackets]
            peaks.append(max(tops, key=lambda peak: peak.loglik))
    plausible = sorted(accepted(peaks + profile), key=lambda peak: peak.point[index])
    return [*peaks, plausible[0], plausible[-1]]


def _best_fit(life: LifeModel, likelihood: Likelihood, points: list[Peak]) -> LifeFit:
    """Return the fit at the highest of the points, with intervals that span the hills of them all."""
    peaks, shape_bounds = accepted(points), likelihood.bounds[LOG_SHAPE]
    best = peaks[0]
    if np.isclose(best.point[LOG_SHAPE], shape_bounds, atol=1e-3).any():
        pattern = "regular" if best.point[LOG_SHAPE] > 0 else "bunched"
        note = f"diverges: the shape has no limit, as the failures are too {pattern}"
        return LifeFit(life.name, note=note)

    def climb_holding_scale(log_scale: float, start: Floats) -> Peak:
        return replace(likelihood, evaluate=partial(life.loglik, log_scale=log_scale)).climb(start)

    log_scales = [life.evaluate(peak.point, log_scale=None)[2] for peak in peaks]
    scale_bounds = (min(log_scales) - _LOG_SCALE_REACH, max(log_scales) + _LOG_SCALE_REACH)
    log_scale = likelihood.interval(climb_holding_scale, peaks, log_scales, scale_bounds)
    log_shape, *logits = likelihood.intervals(peaks)
    estimates = {"shape": _exp(log_shape, shape_bounds), "scale": _exp(log_scale, scale_bounds)}
    age_removed = {}
    if life.known_shares is None:
        (q, *q_ends), *pm_shares = life.shares(np.transpose(logits)).T.round(7).tolist()
        estimates["q"] = Estimate(q, *q_ends)
        for level, (left, low, high) in zip(life.spells.levels, pm_shares, strict=True):
            estimates[f"q_pm_{level}".rstrip("_")] = Estimate(left, low, high)
            age_removed[level] = Estimate(1 - left, 1 - high, 1 - low)
    else:
        q = float(life.known_shares[REPAIR])
    log_ages, _ = life.log_ages(best.point)
    return LifeFit(life.name, best.loglik, estimates, q, np.exp(log_ages[0]), age_removed)


def _exp(logs: Estimate, bounds: tuple[float, float]) -> Estimate:
    """Undo the logs of an estimate. An interval that reaches a bound is open on that side."""
    low = math.exp(logs.low) if logs.low > bounds[0] else 0.0
    high = math.exp(logs.high) if logs.high < bounds[1] else math.inf
    return Estimate(math.exp(logs.value), low, high)


def _diverges_by_ties(model: str, lines: Ints) -> LifeFit:
    note = (
        "diverges: a failure has the same time as the event before it, on "
        f"{on_lines(np.unique(lines).tolist())}; merge such rows, or give finer times"
    )
    return LifeFit(model, note=note)
