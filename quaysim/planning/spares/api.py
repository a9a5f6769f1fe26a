"""This is the public function that says when to replace each part, and what to keep in stock."""

import datetime

from quaysim.base.errors import notify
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
    file: TableLike, study: StudyLike = None, *, out: PathLike | None = None
) -> SparesPlan:
    """Classify parts, find their best replacement ages, and choose how to stock each.

    Args:
        file: A parts list, with at least the columns `part`, `price`, `mtbf_years`, `repair_hours`,
            `lead_days` and `downtime_per_hour`. `mtbf_moves` may stand for the first time, and for
            a part that is overhauled, `turnaround_days` for the last.
        study: Only its `spares` and `input` tables are used.
        out: A folder for the tables and figures; None writes nothing.
    """
    study = load_study(study)
    first_day = study.spares.start or datetime.date.today()
    start = parse_date(first_day, "spares.start", study.input.date_order).normalize()
    study = load_study(study, {"spares.start": start.date()})  # A stored study then repeats it.
    parts = read_parts(file, study.input)
    with result_folder(out, [file], ["advice", "orders"]) as folder:
        advice = advise(parts, study.spares)
        for caveat in caveats(parts, advice):
            notify(caveat)
        orders = dated_orders(parts, advice, start, study.spares.horizon_years)
        result = SparesPlan(advice, orders, _part_list=parts, _origin=origin_of(study, parts=file))
        save_in(folder, result)
    return result
