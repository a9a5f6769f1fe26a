"""A part's stock is tried in timelines, in which a unit that waits for it delays real vessels.

The formulas take each hour of waiting to cost the list's `downtime_per_hour`. A good stock runs out
too seldom to test that, so a leaner one is run too, and measures what such an hour costs.
"""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.errors import InputError, check_count, notify, quoted
from quaysim.base.statistics import estimate_mean
from quaysim.planning.spares.parts import Part
from quaysim.planning.spares.policy import stock_of
from quaysim.planning.spares.stock import Stock
from quaysim.reading.names import match
from quaysim.runtime.replications import run_replications
from quaysim.runtime.running import Running
from quaysim.sim.timeline.estimates import estimates, ratio_interval, ratios, reasons_for_caution
from quaysim.sim.timeline.replication import replicate
from quaysim.sim.timeline.setting import Setting, setting_of
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.nodes import FLEET_NAMES
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study

DEFAULT_REPLICATIONS, DEFAULT_YEARS, MAX_REPLICATIONS = 10, 4.0, 1000
#: The lean stock is the largest at which the formulas expect so many waits in all the runs.
ENOUGH_WAITS = 30


class StoreCase(NamedTuple):
    """These are the keys of a fleet's `spares`."""

    share: float
    stock: int
    lead_hours: float


_NEVER_SHORT = StoreCase(share=0, stock=0, lead_hours=0)


def check_parts(
    names: Sequence[str],
    parts: Sequence[Part],
    advice: pd.DataFrame,
    study: Study,
    running: Running,
    fleet: str | None,
    replications: int | None,
    years: float | None,
) -> pd.DataFrame:
    """Return a row for the advised stock of each named part, after one for any leaner stock."""
    fleet = match(fleet or "qc", FLEET_NAMES, "fleet")
    replications = DEFAULT_REPLICATIONS if replications is None else replications
    check_count("replications", replications, 3, MAX_REPLICATIONS)
    advised = _advised(names, parts, advice, study)
    if study.fleets[fleet].spares.share:
        notify(f"{fleet}.spares: not used, since the store holds the part that is checked")
    setting = setting_of(study, DEFAULT_YEARS if years is None else years, running.engine)
    all_years = replications * setting.period.years
    with running.bar("Timelines", None) as advance, running.workers() as pool:

        def totals_of(case: StoreCase) -> pd.DataFrame:
            simulate = functools.partial(_simulate, setting, fleet)
            numbers = range(1, replications + 1)
            runs = run_replications(pool, simulate, [case], numbers, progress=advance)
            return pd.concat([totals for _, totals in runs], ignore_index=True)

        ample = totals_of(_NEVER_SHORT)
        for caution in reasons_for_caution(study, ample, estimates(study, ample)):
            notify(caution)
        repairs_per_year = ample[[f"{fleet}_failures", f"{fleet}_averted"]].sum().sum() / all_years
        for part, stock, _ in advised:
            if stock.demand_per_year > repairs_per_year:
                raise InputError(
                    f"--check {quoted(part.name)}: {stock.demand_per_year:,.1f} are needed a year, "
                    f"but the study's {FLEET_NAMES[fleet]}s fail only {repairs_per_year:,.1f} times; "
                    "expected a study of the terminal that has these parts, and their --fleet"
                )
        rows = []
        for part, stock, level in advised:
            steady = dataclasses.replace(stock, uneven_demand=None)
            for tried in sorted({_lean_level(steady, level, all_years), level}):
                case = StoreCase(
                    stock.demand_per_year / repairs_per_year, tried, 24 * part.lead_days
                )
                row = {"part": part.name, "stock": tried, "advised": tried == level}
                row |= _measured(setting.study, fleet, totals_of(case), ample, steady, tried)
                row["downtime_per_hour"] = part.downtime_per_hour
                rows.append(row | _best_levels(stock, row))
    return pd.DataFrame(rows).astype(dict.fromkeys(_with_ends("best_stock"), "Int64"))


def _advised(
    names: Sequence[str], parts: Sequence[Part], advice: pd.DataFrame, study: Study
) -> list[tuple[Part, Stock, int]]:
    """Return each named part with its stock's model, and the level that is advised."""
    by_name, rows, found = {part.name: part for part in parts}, advice.set_index("part"), []
    for name in dict.fromkeys(match(name, by_name, "part to check") for name in names):
        row = rows.loc[name].to_dict()
        if row["order_quantity"] > 1:
            raise InputError(
                f"--check {quoted(name)}: it is bought {row['order_quantity']:,} at a time; expected "
                "a part that is replaced one for one, as in a timeline's store"
            )
        age = row["best_age_years"] if row["replace"] else math.inf
        stock = stock_of(by_name[name], row["policy"] == "planned", age, study.spares)
        found.append((by_name[name], stock, int(row["stock"])))
    return found


def _simulate(setting: Setting, fleet: str, case: StoreCase, number: int) -> pd.DataFrame:
    study = load_study(setting.study, {f"{fleet}.spares": case._asdict()})
    return replicate(dataclasses.replace(setting, study=study), number)


def _lean_level(stock: Stock, advised: int, years: float) -> int:
    def waits(level: int) -> float:
        return years * stock.demand_per_year * stock.lead_demand.tail(level)

    return next((level for level in range(advised, 0, -1) if waits(level) >= ENOUGH_WAITS), 0)


def _measured(
    study: Study, fleet: str, totals: pd.DataFrame, ample: pd.DataFrame, stock: Stock, level: int
) -> dict[str, Any]:
    """Set the runs with a store beside the formulas, and beside the same runs without a shortage."""
    runs, ample = (table.groupby("replication").sum() for table in (totals, ample))
    asked, met, hours = (
        runs[f"{fleet}_{name}"].to_numpy(float)
        for name in ("parts", "parts_from_shelf", "part_wait_hours")
    )
    years = runs["hours"].to_numpy() / YEAR_HOURS
    extra_cost = (_running_cost(study, runs) - _running_cost(study, ample)).to_numpy()
    # Where no wait, or nothing else, was seen, the runs do not differ and give no interval.
    short, has_spread = asked - met, 0 < met.sum() < asked.sum()
    short_share = ratio_interval(short[:, None], asked[:, None])
    waiting = ratio_interval(hours[:, None], years[:, None])
    no_ends, per_hour = (math.nan, math.nan), (math.nan, math.nan, math.nan)
    if np.count_nonzero(hours) >= 3:
        rate = extra_cost.sum() / hours.sum()
        errors = estimate_mean((extra_cost - rate * hours) / hours.mean())
        per_hour = (rate, *(rate + float(end) for end in errors.interval()))
    fill_ends = (max(1 - short_share[2], 0), 1 - short_share[1]) if has_spread else no_ends
    return {
        "waits": int(short.sum()),
        "formula_fill_rate": 1 - stock.lead_demand.tail(level),
        **_with_ends("fill_rate", 1 - short_share[0], *fill_ends),
        "formula_wait_hours": stock.backorders(level) * YEAR_HOURS,
        **_with_ends("wait_hours", waiting[0], *(waiting[1:] if hours.any() else no_ends)),
        **_with_ends("cost_per_hour", *per_hour),
    }


def _running_cost(study: Study, runs: pd.DataFrame) -> "pd.Series[float]":
    figures = ratios(study, runs)
    costs = (figures[f"cost_per_year.{name}"] for name in ("repairs", "pm", "waiting", "lost_work"))
    return pd.concat([cost.numerator for cost in costs], axis="columns").sum(axis="columns")


def _best_levels(stock: Stock, row: dict[str, Any]) -> dict[str, Any]:
    """Return the stock that the formulas advise at the measured cost of an hour, and at its ends."""

    def levels() -> Iterator[int | None]:
        for cost in map(row.__getitem__, _with_ends("cost_per_hour")):
            costed = dataclasses.replace(stock, penalty_per_year=max(cost, 0) * YEAR_HOURS)
            yield None if math.isnan(cost) else costed.best_level()

    return _with_ends("best_stock", *levels())


def _with_ends(name: str, value: Any = None, low: Any = None, high: Any = None) -> dict[str, Any]:
    return {name: value, f"{name}_low": low, f"{name}_high": high}
