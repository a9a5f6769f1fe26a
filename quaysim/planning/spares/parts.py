"""Read a parts list."""

import math
import re
from typing import NamedTuple

import pandas as pd

from quaysim.base.errors import InputError, listing, notify, quoted
from quaysim.reading.cells import split_units
from quaysim.reading.headers import split_unit
from quaysim.reading.names import find, fold
from quaysim.reading.options import Input
from quaysim.reading.sheet import Sheet
from quaysim.reading.tables import TableLike, open_table
from quaysim.reading.units import CURRENCIES, HOURS_IN, TIME_UNITS, time_factors, time_unit
from quaysim.terminal.laws import Weibull
from quaysim.terminal.maintenance import YEAR_HOURS

MAX_PARTS = 50_000
MAX_MONEY = 1e12

_MONEY = ("price", "downtime_per_hour", "safety_cost", "preventive_cost", "failure_cost")
_MOVES = {"moves": 1.0, "move": 1.0}
_MULTIPLE = re.compile(r"000|thousand|million|^[km] ?([€$£]|eur|usd|gbp|$)|[€$£] ?[km]$", re.I)


def _in_any_unit(*names: str) -> list[str]:
    return [*(f"{name}_{unit}" for name in names for unit in TIME_UNITS), *names]


COLUMNS = {
    "part": ("name", "part_name", "item", "component", "part_number"),
    "installed": ("installed_count", "number_installed", "population", "quantity_installed"),
    "price": ("unit_price", "purchase_price", "unit_cost"),
    "mtbf_moves": ("mttf_moves", "mean_life_moves", "life_moves", "moves_between_failures"),
    "moves_per_year": ("yearly_moves", "annual_moves", "moves_a_year"),
    "mtbf_years": _in_any_unit("mtbf", "mttf", "mean_life"),
    "shape": ("weibull_shape", "beta"),
    "repair_hours": _in_any_unit("repair", "repair_time", "mttr"),
    "lead_days": _in_any_unit("lead", "lead_time", "leadtime"),
    "turnaround_days": _in_any_unit("turnaround", "turnaround_time", "overhaul_time"),
    "downtime_per_hour": ("downtime_cost_per_hour",),
    "safety_cost": ("hse_cost", "hse"),
    "preventive_cost": ("pm_cost",),
    "failure_cost": ("corrective_cost",),
    "last_replaced": ("last_replacement",),
    "note": ("notes", "comment", "remarks"),
}


class Part(NamedTuple):
    name: str
    installed: int
    price: float
    mtbf_years: float
    shape: float
    repair_hours: float
    lead_days: float  # for a repairable part, its turnaround
    downtime_per_hour: float
    safety_cost: float
    preventive_cost: float  # NaN where it is not known
    failure_cost: float
    last_replaced: pd.Timestamp | None
    repairable: bool
    failure_cost_stated: bool

    @property
    def life(self) -> Weibull:
        """In years."""
        return Weibull(self.shape, self.mtbf_years / math.gamma(1 + 1 / self.shape))


def read_parts(table: TableLike, options: Input) -> list[Part]:
    with open_table(table, COLUMNS, options) as sheet:
        sheet.pass_over(filter(None, [sheet.header("note")]))
        return _parts(sheet)


def _parts(sheet: Sheet) -> list[Part]:
    if len(sheet) > MAX_PARTS:
        raise InputError(f"{sheet.source}: has more than the limit of {MAX_PARTS:,} parts")
    _check_money_units(sheet)
    names = sheet.text("part")
    sheet.check("part", ~names.duplicated(), "a name that no earlier line has")
    installed = _optional(sheet, "installed", 1, 1, 1e6)
    if "installed" in sheet:
        sheet.check("installed", installed % 1 == 0, "a whole number")
    repair_hours = _time(sheet, "repair_hours", 0, YEAR_HOURS)
    downtime = sheet.numbers("downtime_per_hour", low=0, high=MAX_MONEY)
    shape = _optional(sheet, "shape", 1, 0.1, 20)
    preventive = _optional(sheet, "preventive_cost", math.nan, 0.01, MAX_MONEY)
    failure = _optional(sheet, "failure_cost", math.nan, 0, MAX_MONEY)
    safety = _optional(sheet, "safety_cost", 0, 0, MAX_MONEY)
    wait_days, repairable = _wait(sheet)
    columns = (
        names,
        installed.astype(int),
        sheet.numbers("price", low=0.001, high=MAX_MONEY),
        _life_years(sheet),
        shape,
        repair_hours,
        wait_days,
        downtime,
        safety,
        preventive,
        failure.fillna(preventive + downtime * repair_hours + safety),
        _last_replaced(sheet),
        repairable,
        failure.notna(),
    )
    return [Part(*row) for row in zip(*columns, strict=True)]


def _life_years(sheet: Sheet) -> pd.Series:
    """Each part has its mean life in time, or in moves."""
    low, high = 0.001, 10_000
    if "mtbf_moves" in sheet:
        moves = sheet.numbers("mtbf_moves", low=1, high=1e15, blank=True, units=_MOVES)
    elif "mtbf_years" in sheet and fold(sheet.unit("mtbf_years")) in _MOVES:
        return _from_moves(sheet, "mtbf_years", sheet.numbers("mtbf_years", low=1), low, high)
    else:
        return _time(sheet, "mtbf_years", low, high)
    years = _from_moves(sheet, "mtbf_moves", moves, low, high)
    if sheet.header("mtbf_years") not in (None, sheet.header("mtbf_moves")):
        in_time = _time(sheet, "mtbf_years", low, high, blank=True)
        sheet.check(
            "mtbf_moves", moves.isna() | in_time.isna(), "a life in moves or in time, not both"
        )
        years = years.fillna(in_time)
    sheet.check("mtbf_moves", years.notna(), "a life in moves, or else one in mtbf_years")
    return years


def _from_moves(sheet: Sheet, name: str, moves: pd.Series, low: float, high: float) -> pd.Series:
    if moves.isna().all():
        return moves
    if "moves_per_year" not in sheet:
        raise InputError(
            f"{sheet.source}: column {quoted(sheet.require(name))}: found lives in moves, expected "
            "a column moves_per_year beside it, with the moves that one installed part sees"
        )
    use = sheet.numbers("moves_per_year", low=1, high=1e12, blank=True, units=_MOVES)
    sheet.check("moves_per_year", use.notna() | moves.isna(), "a number, for the life in moves")
    years = moves / use
    sheet.check(name, years.between(low, high) | moves.isna(), f"{low} to {high:,} years of moves")
    return years


def _wait(sheet: Sheet) -> tuple[pd.Series, pd.Series]:
    """The days until a used spare is made good, and whether that is by overhaul."""
    if "turnaround_days" not in sheet:
        return _time(sheet, "lead_days", 0, 3650), pd.Series(False, sheet.cells.index)
    days = _time(sheet, "turnaround_days", 0, 3650, blank=True)
    repairable = days.notna()
    if "lead_days" in sheet or not repairable.all():
        lead = _time(sheet, "lead_days", 0, 3650, blank=True)
        sheet.check("lead_days", lead.notna() | repairable, "a lead time, or else a turnaround")
        if len(both := lead.index[(lead - days).abs() > 1e-9]):
            notify(
                f"{sheet.source}, line {listing(both)}: the lead time is not used, since the part "
                "comes back from overhaul"
            )
        days = days.fillna(lead)
    return days, repairable


def _check_money_units(sheet: Sheet) -> None:
    """A currency in a header needs no conversion, but a multiple of one would be misread."""
    currencies = set()
    for name in filter(sheet.__contains__, _MONEY):
        units = {sheet.unit(name), *split_units(sheet.raw(name))[1].unique()}
        currencies |= {CURRENCIES.get(fold(unit).partition("/")[0], "") for unit in units} - {""}
        if _MULTIPLE.search(sheet.unit(name)):
            raise InputError(
                f"{sheet.source}: column {quoted(sheet.require(name))}: found money in thousands "
                "or millions, expected plain amounts"
            )
    if len(currencies) > 1:
        raise InputError(
            f"{sheet.source}: found money in {listing(sorted(currencies))}, expected one currency"
        )


def _optional(sheet: Sheet, name: str, default: float, low: float, high: float) -> pd.Series:
    if name not in sheet:
        return pd.Series(default, index=sheet.cells.index, dtype=float)
    numbers = sheet.numbers(name, low=low, high=high, blank=True)
    if not math.isnan(default) and len(empty := numbers.index[numbers.isna()]):
        notify(
            f"{sheet.source}, line {listing(empty)}: {name} is empty, and is taken as {default:g}"
        )
    return numbers.fillna(default)


def _time(sheet: Sheet, name: str, low: float, high: float, blank: bool = False) -> pd.Series:
    """A column in the unit that ends our name for it, from the unit that its header states."""
    header, ours = sheet.require(name), name.rpartition("_")[2]
    last_word = fold(split_unit(header)[0]).rpartition("_")[2]
    stated = sheet.unit(name) or time_unit(last_word) or ""
    if not stated:  # the cells may each have their own, as in "6 weeks"
        in_cells = split_units(sheet.raw(name))[1][~(sheet.blanks(name) & blank)]
        stated = next(iter(in_cells), ours) if (in_cells != "").all() else ""
    if not stated and find(name, sheet.options.columns):
        stated = ours
    unit = time_unit(stated)
    if unit is None:
        found = f"the unit {quoted(stated)}" if stated else "no unit"
        moves = ", or moves" if name == "mtbf_years" else ""
        raise InputError(
            f"{sheet.source}: column {quoted(header)}: found {found}, expected minutes, hours, days, "
            f"weeks, months or years{moves}; name it with --set input.units.{name}={ours}"
        )
    factor = HOURS_IN[unit] / HOURS_IN[ours]
    low, high = low / factor, high / factor
    return sheet.numbers(name, low=low, high=high, blank=blank, units=time_factors(unit)) * factor


def _last_replaced(sheet: Sheet) -> list[pd.Timestamp | None]:
    if "last_replaced" not in sheet:
        return [None] * len(sheet)
    dates = sheet.dates("last_replaced", blank=True)
    return [None if pd.isna(date) else date.normalize() for date in dates]
