"""This is the public function that says when to stop each crane and each unit of the power supply."""

from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints
from quaysim.base.public import public
from quaysim.base.statistics import estimate_mean
from quaysim.planning.schedule import gci
from quaysim.planning.schedule.quay import quay_of
from quaysim.planning.schedule.result import BASELINES, SchedulePlan
from quaysim.planning.schedule.search import AllowedStarts, search
from quaysim.planning.schedule.years import YearSampler
from quaysim.reading.text import PathLike
from quaysim.results.folder import result_folder
from quaysim.results.provenance import origin_of
from quaysim.results.result import save_in
from quaysim.runtime.running import Running
from quaysim.terminal.study.loading import StudyLike
from quaysim.terminal.study.planning import Schedule


@public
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
    running = Running(seed=seed, jobs=jobs, progress=progress)
    study = running.study(study)
    settings = quay_of(study)
    allowed, seed = AllowedStarts(settings), study.run.seed
    with result_folder(out) as folder:
        threads = ThreadPoolExecutor(joblib.effective_n_jobs(jobs or -1))
        with running.bar("Trying schedules", None) as advance, threads:
            sampler = YearSampler(settings, seed, "search")
            years = list(threads.map(sampler.draw, range(settings.search_years)))
            schedules = search(allowed, years, seed, threads.map, advance)
            fresh = YearSampler(settings, seed, "judge")
            by_year = gci.play_until_precise(fresh, np.array(list(schedules.values())), threads.map)

        table = _gci_table(list(schedules), by_year)
        rows = table[table["weighting"] == settings.weighting].set_index("schedule")
        baseline = str(rows["excess"][list(BASELINES)].idxmin())
        recommended = "optimised" if rows["excess"][baseline] > 0 else baseline
        result = SchedulePlan(
            recommended=recommended,
            weighting=settings.weighting,
            years=len(by_year),
            stops=_stop_table(settings, schedules[recommended]),
            gci=table,
            baseline=baseline,
            gain=float(rows["excess"][baseline]),
            gain_error=float(rows["excess_error"][baseline]),
            quay=settings.quay,
            cranes=settings.crane.count,
            _allowed=allowed,
            _origin=origin_of(study),
        )
        save_in(folder, result)
    return result


def _stop_table(settings: Schedule, first_starts: Ints) -> pd.DataFrame:
    units, starts, ends = gci.all_stops(settings, first_starts[None])
    names = np.array(list(settings.units))[units]
    stops = pd.DataFrame({"unit": names, "start_hour": starts[0], "end_hour": ends[0]})
    return stops[stops["end_hour"] > stops["start_hour"]].reset_index(drop=True)


def _gci_table(schedules: list[str], by_year: Floats) -> pd.DataFrame:
    """Return the mean GCI by weighting and schedule, and its excess over the first schedule."""
    table = pd.MultiIndex.from_product([gci.WEIGHTINGS, schedules], names=["weighting", "schedule"])
    level, excess = estimate_mean(by_year.T), estimate_mean((by_year - by_year[:, :1]).T)
    return table.to_frame(index=False).assign(
        gci_percent=level.mean.ravel(),
        error=level.standard_error.ravel(),
        excess=excess.mean.ravel(),
        excess_error=excess.standard_error.ravel(),
    )
