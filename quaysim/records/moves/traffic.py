"""A log of some weeks also shows the calls. On these a study's timeline should work as the log did."""

import math
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from quaysim.records.moves.boxes import Boxes
from quaysim.records.moves.circumstances import Records
from quaysim.records.moves.direct import BUSIEST_SHARE, RANGE_Z, operator_rates
from quaysim.records.values import ASSUMED, MEASURED, StudyValue
from quaysim.runtime.replications import run_replications
from quaysim.runtime.workers import Pool
from quaysim.sim.clock import HOUR
from quaysim.sim.script import NONE, Kind
from quaysim.sim.timeline.diary import Period
from quaysim.sim.timeline.replication import replicate
from quaysim.sim.timeline.setting import Setting, most_berths
from quaysim.sim.windows.simulator import reference_of
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.changes import is_changed
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study

#: Fewer calls say too little of the traffic.
FEWEST_CALLS = 10
TIMELINE_RUNS = 10

_LONGEST_CHECK_HOURS = 92 * 24
#: A gap between calls of this many hours, and ten times the median, is taken as missing from the log.
_MISSING_HOURS = 72


class TimelineCheck(NamedTuple):
    """This holds the gross crane rate of the log's latest `calls`, and that of timelines on them.

    One more timeline would lie from `low` to `high` with a chance of 95%.
    """

    calls: int
    real: float
    simulated: float
    low: float
    high: float


def calls_of(boxes: Boxes) -> pd.DataFrame:
    """Return each call's `first` and `last` tick, `containers` and `loads`, if there are enough."""
    ticks = getattr(boxes, boxes.time_field)
    moves = pd.DataFrame({"call": boxes.call, "tick": ticks, "is_load": boxes.kind == Kind.LOAD})
    moves = moves[(boxes.kind != Kind.LANDSIDE) & (boxes.call != NONE) & (ticks != NONE)]
    calls: pd.DataFrame = moves.groupby("call").agg(
        first=("tick", "min"),
        last=("tick", "max"),
        moves=("tick", "size"),
        loads=("is_load", "sum"),
    )
    calls = calls.assign(containers=calls["moves"] - calls["loads"]).sort_values("first")
    is_enough = (
        len(calls) >= FEWEST_CALLS and len(moves) >= 0.9 * (boxes.kind != Kind.LANDSIDE).sum()
    )
    return calls if is_enough else calls[:0]


def traffic_values(records: Records, study: Study) -> Iterator[StudyValue]:
    """Yield the traffic that the log shows. The study's stays where the log allows it or it was chosen."""
    calls = calls_of(records.log.boxes)
    if calls.empty:
        return
    gaps = np.diff(calls["first"]) / HOUR
    gaps = gaps[gaps <= max(_MISSING_HOURS, 10 * np.median(gaps))]
    months = records.log.timebase.times(calls["first"]).month - 1
    timeline = study.timeline
    rates = timeline.monthly_calls_per_year
    season = rates[months].mean() / timeline.calls_per_year if rates[months].any() else 1.0
    per_year = min(YEAR_HOURS / max(gaps.mean(), 1 / 60) / season, 100_000)
    estimates = {"calls_per_year": (per_year, per_year / math.sqrt(len(gaps)))}
    for column in ("containers", "loads"):
        estimates[f"{column}.mean"] = calls[column].mean(), stats.sem(calls[column])
    for name, (value, error) in estimates.items():
        low, high = max(value - RANGE_Z * error, 0.0), value + RANGE_Z * error
        yield _unless_kept(study, StudyValue(f"timeline.{name}", float(value), MEASURED, low, high))
    boxes = records.log.boxes
    lifts = pd.DataFrame({"call": boxes.call, "at": boxes.minutes(boxes.time_field) // 10})
    at_work = lifts[(boxes.kind != Kind.LANDSIDE) & (lifts != NONE).all(axis=1)].groupby("at")[
        "call"
    ]
    most = int(at_work.nunique().quantile(1 - BUSIEST_SHARE, interpolation="higher"))
    berths = min(most, most_berths(study))
    yield _unless_kept(study, StudyValue("timeline.berths", berths, MEASURED, berths, berths))


def _unless_kept(study: Study, found: StudyValue) -> StudyValue:
    stated = attrgetter(found.key)(study)
    if found.low <= stated <= found.high:
        return found._replace(value=stated, source=ASSUMED, note="the log's calls allow it")
    if is_changed(study, found.key):
        note = f"yours stays, though the log's calls give {found.value:,.0f}"
        return found._replace(value=stated, source=ASSUMED, note=note)
    return found._replace(note="from the log's calls")


def check_timeline(records: Records, study: Study, pool: Pool) -> TimelineCheck | None:
    """Run the study on the log's latest calls and its weather, with the study's own stops and staff."""
    log = records.log
    calls = calls_of(log.boxes)
    calls = calls[calls["first"] >= calls["first"].max() - _LONGEST_CHECK_HOURS * HOUR]
    if len(calls) < FEWEST_CALLS:
        return None
    arrivals = log.timebase.times(calls["first"])
    start, end = arrivals.min().normalize(), log.timebase.times([calls["last"].max()])[0]
    period = Period(start, max(int((end - start) / pd.Timedelta(microseconds=1)), HOUR))
    berths = min(study.timeline.berths, most_berths(study))
    study = load_study(study.under({}), {"timeline": {"opening": "new", "berths": berths}})
    recorded = records.weather_in(calls["first"].to_numpy() // HOUR).notna().any()
    is_replayed = recorded.drop(list(study.timeline.given), errors="ignore").any()
    setting = Setting(
        study,
        period,
        reference_of(study),
        calls=calls[["containers", "loads"]].assign(arrival=arrivals).sort_values("arrival"),
        weather=records.weather if is_replayed else None,
    )
    runs = run_replications(pool, _gross_crane_rate, [setting], range(1, TIMELINE_RUNS + 1))
    rates = np.array([rate for _, rate in runs])
    reach = stats.t.ppf(0.975, len(rates) - 1) * rates.std(ddof=1) * math.sqrt(1 + 1 / len(rates))
    real = operator_rates(log.boxes.where(np.isin(log.boxes.call, calls.index))).set_index("rate")
    mean = float(rates.mean())
    return TimelineCheck(
        len(calls), float(real["value"]["gross_crane_rate"]), mean, mean - reach, mean + reach
    )


def _gross_crane_rate(setting: Setting, number: int) -> float:
    totals = replicate(setting, number).sum()
    return float(totals["lifted"] / totals["gross_hours"]) if totals["gross_hours"] else 0.0
