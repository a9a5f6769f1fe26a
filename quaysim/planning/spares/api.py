"""This is the public function that says when to replace each part, and what to keep in stock."""

import datetime
from collections.abc import Sequence
from typing import Literal

from quaysim.base.errors import listing, notify
from quaysim.base.public import public
from quaysim.planning.spares.parts import read_parts
from quaysim.planning.spares.policy import advise, caveats, dated_orders
from quaysim.planning.spares.result import SparesPlan
from quaysim.reading.cells import parse_date
from quaysim.reading.tables import TableLike
from quaysim.reading.text import PathLike
from quaysim.results.folder import result_folder
from quaysim.results.provenance import origin_of
from quaysim.results.result import save_in
from quaysim.terminal.study.loading import StudyLike, load_study


@public
def plan_spares(
    file: TableLike,
    study: StudyLike = None,
    *,
    out: PathLike | None = None,
    check: str | Sequence[str] = (),
    fleet: str | None = None,
    replications: int | None = None,
    years: float | None = None,
    seed: int | None = None,
    engine: Literal["fast", "simpy"] = "fast",
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> SparesPlan:
    """Classify parts, find their best replacement ages, and choose how to stock each.

    Args:
        file: A parts list, with at least the columns `part`, `price`, `mtbf_years`, `repair_hours`,
            `lead_days` and `downtime_per_hour`. `mtbf_moves` may stand for the first time, and for
            a part that is overhauled, `turnaround_days` for the last.
        study: Only its `spares` and `input` tables are used, unless a part is checked.
        out: A folder for the tables and figures; None writes nothing.
        check: The parts whose stock is to be tried, each on its own, in timelines of the study.
        fleet: The fleet that waits for those parts. By default "qc".
        replications: How many timelines try each stock. By default 10.
        years: The length of a timeline. By default 4.

    The other arguments are those of `simulate`.
    """
    names = [check] if isinstance(check, str) else list(check)
    study = load_study(study, {"run.seed": seed} if names and seed is not None else {})
    given = {"fleet": fleet, "replications": replications, "years": years, "seed": seed}
    given |= {"engine": None if engine == "fast" else engine, "jobs": jobs, "cluster": cluster}
    if not names and (
        unused := [f"--{name}" for name, value in given.items() if value is not None]
    ):
        notify(f"{listing(unused)}: not used, since nothing is simulated without --check PART")
    first_day = study.spares.start or datetime.date.today()
    start = parse_date(first_day, "spares.start", study.input.date_order).normalize()
    study = load_study(study, {"spares.start": start.date()})  # A stored study then repeats it.
    parts = read_parts(file, study.input)
    with result_folder(out, [file], ["advice", "orders", "checks"]) as folder:
        advice = advise(parts, study.spares)
        for caveat in caveats(parts, advice):
            notify(caveat)
        orders = dated_orders(parts, advice, start, study.spares.horizon_years)
        checks = None
        if names:
            from quaysim.planning.spares.checking import check_parts  # This loads the simulation.
            from quaysim.runtime.running import Running

            running = Running(seed, engine, jobs, cluster, progress)
            checks = check_parts(names, parts, advice, study, running, fleet, replications, years)
        origin = origin_of(study, parts=file)
        result = SparesPlan(advice, orders, checks, _part_list=parts, _origin=origin)
        save_in(folder, result)
    return result
