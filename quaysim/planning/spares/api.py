"""When to replace each part, and what to keep in stock."""

import datetime
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from quaysim.base.errors import notify
from quaysim.planning.spares.orders import dated_orders
from quaysim.planning.spares.parts import Part, read_parts
from quaysim.planning.spares.policy import advise, doubts
from quaysim.reading.cells import parse_date
from quaysim.reading.tables import TableLike
from quaysim.reading.text import PathLike
from quaysim.results.legacy import prepare_folder, write_figures, write_summary
from quaysim.results.result import Result, attributes
from quaysim.results.tables import write_tables
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Study


@dataclass(frozen=True, eq=False)
class SparesPlan(Result):
    """Advice for each part of a list.

    Attributes:
        parts: A row for each part, the most critical first: its `class`, whether to `replace` it
            at `best_age_years` and the `saving`, the same by the shortcut, and its stocking `policy`
            with `stock`, `reorder_point` and `order_quantity`.
        orders: The orders for planned replacements: `order_on`, `part`, `quantity`, `due_on`, and
            whether the order is `late` already. Dates are text, such as ``2027-01-31``.
    """

    parts: pd.DataFrame
    orders: pd.DataFrame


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
    study = load_study(study, {"spares.start": start.date()})  # so that a stored study repeats it
    parts = read_parts(file, study.input)
    folder = None if out is None else prepare_folder(out, [file], ["advice", "orders"])
    advice = advise(parts, study.spares)
    for doubt in doubts(parts, advice):
        notify(doubt)
    result = SparesPlan(
        advice,
        dated_orders(parts, advice, start, study.spares.horizon_years),
        _figures=partial(_figures, parts, advice, study),
    )
    if folder is not None:
        # Not `parts`, which is what a list in the same folder is likely to be called.
        write_tables(folder, {"advice": advice, "orders": result.orders})
        write_figures(folder, result)
        write_summary(folder, "spares", study, attributes(result), {"parts": file})
    return result


def _figures(parts: list[Part], advice: pd.DataFrame, study: Study) -> dict[str, Any]:
    from quaysim.planning.spares.figures import overview  # loads matplotlib

    return {"spares": overview(parts, advice, study.spares.class_limits)}
