"""When to stop each crane and each unit of the power supply."""

import datetime
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import joblib
import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints
from quaysim.planning.schedule import gci
from quaysim.planning.schedule.quay import quay_of
from quaysim.planning.schedule.search import Calendar, search
from quaysim.planning.schedule.years import Years
from quaysim.reading.text import PathLike
from quaysim.results.legacy import prepare_folder, write_figures, write_summary
from quaysim.results.result import Result, attributes
from quaysim.results.tables import write_tables
from quaysim.runtime.running import Running
from quaysim.terminal.study.loading import StudyLike
from quaysim.terminal.study.planning import MONTHS, NEW_YEAR, Schedule


@dataclass(frozen=True, eq=False)
class SchedulePlan(Result):
    """A year's stops, and how they compare on years that the search never saw.

    Attributes:
        recommended: `optimised`, or the `baseline` if that does at least as well.
        weighting: That of the GCI which was minimised, `hour` or `vessel`.
        years: How many fresh years the schedules were judged on.
        stops: The recommended schedule: `unit`, `start_hour` and `end_hour`.
        gci: A row for each `weighting` and `schedule` (`optimised`, `staggered`, `all_at_once`,
            `no_maintenance`, `quiet_months`): `gci_percent` with its standard `error`, and its
            `excess` over the optimised schedule with the `excess_error` of that paired difference.
        baseline: The better of the plain schedules `staggered` and `quiet_months`.
        gain: The baseline's `excess`, in points of GCI.
        gain_error: Its standard error.
        quay: Where the cranes and the traffic came from: `terminal` or `schedule`.
        cranes: How many there are.
    """

    recommended: str
    weighting: str
    years: int
    stops: pd.DataFrame
    gci: pd.DataFrame
    baseline: str = "staggered"
    gain: float = math.nan
    gain_error: float = math.nan
    quay: str = "schedule"
    cranes: int = 0

    @property
    def calendar(self) -> pd.DataFrame:
        """The stops in words, in order of time: `unit`, `from` and `until`."""
        stops = self.stops.sort_values("start_hour", kind="stable", ignore_index=True)
        starts, ends = (stops[name].map(_moment) for name in ("start_hour", "end_hour"))
        return pd.DataFrame({"unit": stops["unit"], "from": starts, "until": ends})


def plan_schedule(
    study: StudyLike = None,
    *,
    out: PathLike | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: bool = False,
) -> SchedulePlan:
    """Choose the start of each unit's stops, to minimise gantry cranes inefficiency (GCI).

    Args:
        study: A study file, a `Study`, or None for the default. Its `schedule` table has the model,
            and takes the cranes and the traffic from `qc` and `timeline` if those are the user's own.
        out: A folder for the tables and the calendar chart; None writes nothing.

    The other arguments are those of `simulate`.
    """
    running = Running(seed, jobs=jobs, progress=progress)
    study = running.study(study)
    settings = quay_of(study)
    calendar, seed = Calendar(settings), study.run.seed
    folder = None if out is None else prepare_folder(out)
    with (
        running.bar("Trying schedules", None) as advance,
        ThreadPoolExecutor(joblib.effective_n_jobs(jobs or -1)) as pool,
    ):
        years = list(pool.map(Years(settings, seed, "search").draw, range(settings.search_years)))
        optimised, quiet = search(calendar, years, seed, pool.map, advance)
        schedules = {
            "optimised": optimised,
            "staggered": calendar.staggered(),
            "all_at_once": calendar.together(),
            "no_maintenance": np.full(len(settings.units), gci.NEVER),
            "quiet_months": quiet,
        }
        fresh = Years(settings, seed, "judge")
        by_year = gci.estimate(fresh, np.array(list(schedules.values())), pool.map)

    table = _compare(list(schedules), by_year)
    rows = table[table["weighting"] == settings.weighting].set_index("schedule")
    baseline = str(rows["excess"][["staggered", "quiet_months"]].idxmin())
    gain, error = (float(rows[column][baseline]) for column in ("excess", "excess_error"))
    name = "optimised" if gain > 0 else baseline
    stops = _stops(settings, schedules[name])
    result = SchedulePlan(
        *(name, settings.weighting, len(by_year), stops, table),
        *(baseline, gain, error, settings.quay, settings.crane.count),
        _figures=partial(_figures, calendar, stops, name),
    )
    if folder is not None:
        write_tables(folder, {"stops": stops, "gci": table})
        write_figures(folder, result)
        write_summary(folder, "schedule", study, attributes(result))
    return result


def _figures(calendar: Calendar, stops: pd.DataFrame, name: str) -> dict[str, Any]:
    from quaysim.planning.schedule.figures import chart  # loads matplotlib

    return {"calendar": chart(calendar, stops, f"The {name.replace('_', ' ')} schedule")}


def _stops(settings: Schedule, first: Ints) -> pd.DataFrame:
    units, (starts,), (ends,) = gci.all_stops(settings, first[None])
    names = np.array(list(settings.units))[units]
    stops = pd.DataFrame({"unit": names, "start_hour": starts, "end_hour": ends})
    return stops[stops["end_hour"] > stops["start_hour"]].reset_index(drop=True)


def _compare(schedules: list[str], by_year: Floats) -> pd.DataFrame:
    """Means and errors of the GCI by year, schedule and weighting. The first schedule is the base."""
    excess = by_year - by_year[:, :1]
    columns = {
        "gci_percent": by_year.mean(axis=0),
        "error": gci.standard_error(by_year),
        "excess": excess.mean(axis=0),
        "excess_error": gci.standard_error(excess),
    }
    index = pd.MultiIndex.from_product([gci.WEIGHTINGS, schedules], names=["weighting", "schedule"])
    return pd.DataFrame({n: values.T.ravel() for n, values in columns.items()}, index).reset_index()


def _moment(hour: int) -> str:
    day = NEW_YEAR + datetime.timedelta(days=hour // 24)
    return f"{day.day:2} {MONTHS[day.month - 1][:3]} {hour % 24:02}:00"
