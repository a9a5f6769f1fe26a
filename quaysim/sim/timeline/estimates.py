"""A timeline's headline figures come with confidence intervals, and with reasons for doubt."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.base.statistics import critical_t
from quaysim.sim.ageing import ADJUSTED, KIJIMA1, KIJIMA2
from quaysim.sim.plant import ageing_of
from quaysim.sim.rates import RATES
from quaysim.sim.timeline.delays import CAUSES
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.nodes import FLEETS
from quaysim.terminal.study.schema import Study

#: From so many replications on, each is one observation. Fewer are cut into batches.
ENOUGH_REPLICATIONS = 5
#: A run is too short if the interval of the mean delay reaches further than this share of it.
MAX_RELATIVE_HALF_WIDTH = 0.5
#: The correlation of fewer batches is mostly chance. They last a year each, and count as independent.
_BATCHES_FOR_A_CORRELATION = 10
_SHARE = "share of time"


class Ratio(NamedTuple):
    """A figure is the ratio of two sums, which are given for each batch."""

    unit: str
    numerator: "pd.Series[float]"
    denominator: "pd.Series[float]"


def ratios(study: Study, totals: pd.DataFrame) -> dict[str, Ratio]:
    """Return each headline figure by name. A name with a dot belongs to a family of figures."""
    rates, years = study.costs, totals["hours"] / YEAR_HOURS
    causes = {c: totals[column] for c in CAUSES if (column := f"delay_{c}_hours") in totals}
    waiting_hours = totals["vessel_wait_hours"] + causes.get("cranes", 0)
    costs = pd.DataFrame(
        {
            "repairs": sum(totals[f"{f}_repair_hours"] * rates.repair_per_hour[f] for f in FLEETS),
            "pm": sum(totals[f"{f}_pm_hours"] * rates.pm_per_hour[f] for f in FLEETS),
            "waiting": waiting_hours * rates.waiting_per_vessel_hour,
            "lost_work": totals["lost_crane_hours"] * rates.delay_per_crane_hour,
        }
    )
    for name, cost in _standing_costs(study, totals).items():
        costs[name] = cost
    costs["total"] = costs.sum(axis="columns")
    unit_hours = {name: totals["hours"] * fleet.count for name, fleet in study.fleets.items()}
    repairs = totals["failures"] + totals.filter(regex="_(averted|false_stops)$").sum(
        axis="columns"
    )
    per_call, per_failure, finished = "hours a call", "hours a failure", totals["finished"]
    return {
        "mean_wait_hours": Ratio(per_call, totals["wait_hours"], totals["berthed"]),
        "mean_discharge_hours": Ratio(per_call, totals["discharge_hours"], finished),
        "mean_delay_hours": Ratio(per_call, pd.DataFrame(causes).sum(axis="columns"), finished),
        **{f"mean_delay_hours_by_cause.{c}": Ratio(per_call, causes[c], finished) for c in causes},
        "mean_crew_wait_hours": Ratio(per_failure, totals["crew_wait_hours"], repairs),
        "moves_per_year": Ratio("containers a year", totals["moves"], years),
        "berth_occupancy": Ratio(_SHARE, totals["occupied_quay_hours"], totals["quay_hours"]),
        **{name: Ratio(r.unit, totals[r.top], totals[r.bottom]) for name, r in RATES.items()},
        **{
            f"availability.{fleet}": Ratio(_SHARE, totals[f"{fleet}_up_hours"], unit_hours[fleet])
            for fleet in FLEETS
        },
        **dict(sorted(_downtime_ratios(study, totals), key=lambda item: item[0].partition(".")[0])),
        **{f"cost_per_year.{name}": Ratio("money a year", costs[name], years) for name in costs},
    }


def _standing_costs(study: Study, totals: pd.DataFrame) -> dict[str, "pd.Series[float]"]:
    """Return the costs of holding parts and of owning units, where the study has them."""
    rates, fleets, costs = study.costs, study.fleets, {}
    if any(fleet.spares.share for fleet in fleets.values()):
        shelf_hours = totals[[f"{name}_shelf_hours" for name in FLEETS]]
        costs["holding"] = shelf_hours.dot(list(rates.holding_per_year.values())) / YEAR_HOURS
    if owning := sum(rates.owning_per_year[name] * fleets[name].count for name in FLEETS):
        costs["owning"] = owning * totals["hours"] / YEAR_HOURS
    return costs


def _downtime_ratios(study: Study, totals: pd.DataFrame) -> Iterator[tuple[str, Ratio]]:
    """Yield the figures of wear by use, warnings, spares and power, where the study has them."""
    years = totals["hours"] / YEAR_HOURS
    for name, fleet in study.fleets.items():
        failures, averted, parts = (totals[f"{name}_{n}"] for n in ("failures", "averted", "parts"))
        if fleet.idle_wear < 1 or fleet.warning.given or fleet.spares.share:
            yield f"failures_per_year.{name}", Ratio("failures a year", failures, years)
        if fleet.warning.given:
            stops = totals[f"{name}_false_stops"]
            yield (
                f"failures_averted.{name}",
                Ratio("share of failures", averted, averted + failures),
            )
            yield f"false_stops_per_year.{name}", Ratio("stops a year", stops, years)
        if fleet.spares.share:
            at_once, hours = totals[f"{name}_parts_from_shelf"], totals[f"{name}_part_wait_hours"]
            yield f"fill_rate.{name}", Ratio("share of parts", at_once, parts)
            yield f"mean_part_wait_hours.{name}", Ratio("hours a part", hours, parts)
    if study.timeline.power_supply:
        yield "power.none", Ratio(_SHARE, totals["no_power_hours"], totals["hours"])
        yield "power.half", Ratio(_SHARE, totals["half_power_hours"], totals["hours"])


def estimates(study: Study, totals: pd.DataFrame) -> pd.DataFrame:
    """Return each `figure` with its `unit`, `estimate`, and interval from `low` to `high`."""
    runs, rows = totals["replication"].nunique(), []
    for name, (unit, *sums) in ratios(study, totals).items():
        batches = np.array(sums, dtype=float).reshape(2, runs, -1)
        if runs >= ENOUGH_REPLICATIONS:
            batches = batches.sum(axis=2, keepdims=True)
        elif batches[0].size < _BATCHES_FOR_A_CORRELATION:
            batches = batches.reshape(2, -1, 1)
        estimate, low, high = ratio_interval(*batches)
        high = min(high, 1.0) if unit.startswith("share") else high
        rows.append((name, unit, estimate, low, high))
    return pd.DataFrame(rows, columns=["figure", "unit", "estimate", "low", "high"])


def ratio_interval(numerator: Floats, denominator: Floats) -> tuple[float, float, float]:
    """Return the ratio of two sums that are not negative, and its confidence interval.

    Rows are independent, and the batches along a row may be correlated. As in Skart (Tafazzoli and
    Wilson 2011), the variance allows for their correlation at lag 1. The ends allow for their
    skewness, which for waits is large, by the first term of its Cornish-Fisher expansion (Johnson
    1978). Skart's cube root would leap to ten standard errors at a skewness that few batches often
    show by chance.
    """
    if not denominator.any():
        return math.nan, math.nan, math.nan
    estimate, count = float(numerator.sum() / denominator.sum()), numerator.size
    if np.count_nonzero(denominator) < 3:
        return estimate, math.nan, math.nan
    errors = (numerator - estimate * denominator) / denominator.mean()
    sd = float(errors.std(ddof=1))
    if sd <= 1e-12 * estimate:
        return estimate, estimate, estimate
    errors /= sd
    correlation = float(np.clip((errors[:, 1:] * errors[:, :-1]).sum() / (count - 1), 0, 0.8))
    standard_error = sd * math.sqrt((1 + correlation) / (1 - correlation) / count)
    skewness = float((errors**3).sum()) * count / ((count - 1) * (count - 2))
    t = float(critical_t(count - 1))
    stretch = (2 * t**2 + 1) / (6 * math.sqrt(count))
    # A sample's skewness is itself unsure, so it may stretch an end, but never pull one in. Few
    # batches seldom show a long tail, so the upper end takes at least a gamma distribution's.
    below = t + stretch * max(-skewness, 0)
    above = t + stretch * max(skewness, 2 * sd / estimate)
    return estimate, max(estimate - below * standard_error, 0.0), estimate + above * standard_error


def reasons_for_caution(study: Study, totals: pd.DataFrame, figures: pd.DataFrame) -> Iterator[str]:
    """Yield a sentence for each reason why the figures may not be those of a long run."""
    runs, settings, ageing = totals["replication"].nunique(), study.timeline, ageing_of(study)
    years = totals["hours"].sum() / YEAR_HOURS / runs
    together = ageing == ADJUSTED and settings.maintenance_years == "together"
    if together and years < 0.99:
        yield (
            f"the run is too short: failures climb through each maintenance year, and it sees only "
            f"the first {years:.0%}; run whole years, or --set timeline.maintenance_years=staggered"
        )
    elif ageing in (KIJIMA1, KIJIMA2) and settings.opening == "new" and years < 0.99:
        yield "the run is too short: it sees only new units; run longer, or start with --settled"
    mean_delay = figures[figures["figure"] == "mean_delay_hours"]
    delay, low, high = mean_delay[["estimate", "low", "high"]].to_numpy(float)[0]
    if totals["calls"].any() and not high - low <= 2 * MAX_RELATIVE_HALF_WIDTH * delay:
        span = f"lies anywhere from {low:.1f} to {high:.1f} hours"
        interval = span if high > low else "has no interval"
        yield f"the run is too short: the mean delay {interval}; add --years or --replications"

    unfinished = int((totals["calls"] - totals["finished"]).sum())
    if unfinished > max(0.05 * totals["calls"].sum(), 10 * settings.berths * runs):
        yield (
            f"{unfinished:,} calls are unfinished at the end: the terminal cannot keep up, "
            "so waits grow with the run"
        )
    queues = {
        "vessel_wait_hours": ("vessels for a berth", settings.berths),
        "crew_wait_hours": ("units for a repair crew", settings.repair_crews),
    }
    for column, (who, servers) in queues.items():
        length = (totals[column] / totals["hours"]).to_numpy().reshape(runs, -1).mean(axis=0)
        early, late = length[: len(length) // 2].mean(), length[-len(length) // 5 :].mean()
        if late > max(1.5 * early, servers) and np.corrcoef(range(len(length)), length)[0, 1] > 0.6:
            yield (
                f"the queue of {who} is still growing at the end, from {early:.1f} in the first half "
                f"to {late:.1f} in the last fifth, so its mean depends on the length of the run"
            )
