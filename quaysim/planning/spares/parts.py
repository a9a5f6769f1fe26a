"""A parts list is read here, with its times in any unit."""

import math
import re
from typing import NamedTuple

import pandas as pd

from quaysim.base.errors import InputError, listing, notify, quoted
from quaysim.planning.spares.replacement import Replacement
from quaysim.reading.cells import split_units
from quaysim.reading.headers import split_unit
from quaysim.reading.names import find, fold
from quaysim.reading.options import Input
from quaysim.reading.sheet import Sheet
from quaysim.reading.tables import TableLike, open_table
from quaysim.reading.units import CURRENCIES, HOURS_IN, TIME_UNITS, time_factors, time_unit
from quaysim.terminal.laws import Weibull
from quaysim.terminal.maintenance import YEAR_HOURS

YEAR_DAYS = YEAR_HOURS / 24
MAX_PARTS = 50_000
MAX_MONEY = 1e12
MIN_LIFE_YEARS, MAX_LIFE_YEARS = 0.001, 10_000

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
    """This is one line of a parts list.

    For a repairable part, `lead_days` is its turnaround. A cost that is not known is NaN.
    """

    name: str
    installed: int
    price: float
    mtbf_years: float
    shape: float
    repair_hours: float
    lead_days: float
    downtime_per_hour: float
    safety_cost: float
    preventive_cost: float
    failure_cost: float
    last_replaced: pd.Timestamp | None
    repairable: bool
    failure_cost_stated: bool

    @property
    def life(self) -> Weibull:
        """This is the distribution of the part's life in years."""
        return Weibull(self.shape, self.mtbf_years / math.gamma(1 + 1 / self.shape))

    @property
    def lead_years(self) -> float:
        return self.lead_days / YEAR_DAYS

    @property
    def replacement(self) -> Replacement:
        return Replacement(self.life, self.failure_cost, self.preventive_cost)


def read_parts(table: TableLike, options: Input) -> list[Part]:
    with open_table(table, COLUMNS, options) as sheet:
        sheet.pass_over(filter(None, [sheet.header("note")]))
        if len(sheet) > MAX_PARTS:
            raise InputError(f"{sheet.source}: has more than the limit of {MAX_PARTS:,} parts")
        _check_money_units(sheet)
        return list(map(Part._make, _part_table(sheet)[list(Part._fields)].to_numpy(object)))


def _part_table(sheet: Sheet) -> pd.DataFrame:
    """Return a column for each field of `Part`."""
    table = pd.DataFrame({"name": sheet.text("part")})
    sheet.check("part", ~table["name"].duplicated(), "a name that no earlier line has")
    table["installed"] = _optional(sheet, "installed", default=1, low=1, high=1e6)
    if "installed" in sheet:
        sheet.check("installed", table["installed"] % 1 == 0, "a whole number")
    table["repair_hours"] = _duration(sheet, "repair_hours", low=0, high=YEAR_HOURS)
    table["downtime_per_hour"] = sheet.numbers("downtime_per_hour", low=0, high=MAX_MONEY)
    table["shape"] = _optional(sheet, "shape", default=1, low=0.1, high=20)
    table["preventive_cost"] = _optional(sheet, "preventive_cost", low=0.01)
    stated_cost = _optional(sheet, "failure_cost")
    table["safety_cost"] = _optional(sheet, "safety_cost", default=0)
    table["lead_days"], table["repairable"] = _lead_days(sheet)
    table["price"] = sheet.numbers("price", low=0.001, high=MAX_MONEY)
    table["mtbf_years"] = _life_years(sheet)
    table["last_replaced"] = pd.Series(_last_replaced(sheet), table.index, dtype=object)
    downtime_cost = table["downtime_per_hour"] * table["repair_hours"]
    implied_cost = table["preventive_cost"] + downtime_cost + table["safety_cost"]
    table["failure_cost"] = stated_cost.fillna(implied_cost)
    return table.assign(failure_cost_stated=stated_cost.notna()).astype({"installed": int})


def _life_years(sheet: Sheet) -> pd.Series:
    """Return each part's mean life, which the list gives in time or in moves."""
    if "mtbf_moves" in sheet:
        moves = sheet.numbers("mtbf_moves", low=1, high=1e15, blank=True, units=_MOVES)
    elif "mtbf_years" in sheet and fold(sheet.unit("mtbf_years")) in _MOVES:
        return _from_moves(sheet, "mtbf_years", sheet.numbers("mtbf_years", low=1))
    else:
        return _duration(sheet, "mtbf_years", MIN_LIFE_YEARS, MAX_LIFE_YEARS)
    years = _from_moves(sheet, "mtbf_moves", moves)
    if sheet.header("mtbf_years") not in (None, sheet.header("mtbf_moves")):
        in_time = _duration(sheet, "mtbf_years", MIN_LIFE_YEARS, MAX_LIFE_YEARS, blank=True)
        at_most_one = moves.isna() | in_time.isna()
        sheet.check("mtbf_moves", at_most_one, "a life in moves or in time, not both")
        years = years.fillna(in_time)
    sheet.check("mtbf_moves", years.notna(), "a life in moves, or else one in mtbf_years")
    return years


def _from_moves(sheet: Sheet, name: str, moves: pd.Series) -> pd.Series:
    if moves.isna().all():
        return moves
    if "moves_per_year" not in sheet:
        raise InputError(
            f"{sheet.source}: column {quoted(sheet.require(name))}: found lives in moves, expected "
            "a column moves_per_year beside it, with the moves that one installed part sees"
        )
    moves_per_year = sheet.numbers("moves_per_year", low=1, high=1e12, blank=True, units=_MOVES)
    is_known = moves_per_year.notna() | moves.isna()
    sheet.check("moves_per_year", is_known, "a number, for the life in moves")
    years = moves / moves_per_year
    is_valid = years.between(MIN_LIFE_YEARS, MAX_LIFE_YEARS) | moves.isna()
    sheet.check(name, is_valid, f"{MIN_LIFE_YEARS} to {MAX_LIFE_YEARS:,} years of moves")
    return years


def _lead_days(sheet: Sheet) -> tuple[pd.Series, pd.Series]:
    """Return the days until a used spare is made good, and whether that is by overhaul."""
    if "turnaround_days" not in sheet:
        return _duration(sheet, "lead_days", low=0, high=3650), pd.Series(False, sheet.cells.index)
    days = _duration(sheet, "turnaround_days", low=0, high=3650, blank=True)
    repairable = days.notna()
    if "lead_days" in sheet or not repairable.all():
        lead = _duration(sheet, "lead_days", low=0, high=3650, blank=True)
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


def _optional(
    sheet: Sheet, name: str, default: float = math.nan, low: float = 0, high: float = MAX_MONEY
) -> pd.Series:
    if name not in sheet:
        return pd.Series(default, index=sheet.cells.index, dtype=float)
    numbers = sheet.numbers(name, low=low, high=high, blank=True)
    if not math.isnan(default) and len(empty := numbers.index[numbers.isna()]):
        where = f"{sheet.source}, line {listing(empty)}"
        notify(f"{where}: {name} is empty, and is taken as {default:g}")
    return numbers.fillna(default)


def _duration(sheet: Sheet, name: str, low: float, high: float, blank: bool = False) -> pd.Series:
    """Convert a column from the unit that its header states to the unit that ends its `name`."""
    header, wanted_unit = sheet.require(name), name.rpartition("_")[2]
    last_word = fold(split_unit(header)[0]).rpartition("_")[2]
    stated = sheet.unit(name) or time_unit(last_word) or ""
    if not stated:  # Each cell may have a unit, as in "6 weeks".
        in_cells = split_units(sheet.raw(name))[1][~(sheet.blanks(name) & blank)]
        stated = next(iter(in_cells), wanted_unit) if (in_cells != "").all() else ""
    if not stated and find(name, sheet.options.columns):
        stated = wanted_unit
    unit = time_unit(stated)
    if unit is None:
        found = f"the unit {quoted(stated)}" if stated else "no unit"
        moves = ", or moves" if name == "mtbf_years" else ""
        raise InputError(
            f"{sheet.source}: column {quoted(header)}: found {found}, expected minutes, hours, days, "
            f"weeks, months or years{moves}; name it with --set input.units.{name}={wanted_unit}"
        )
    factor = HOURS_IN[unit] / HOURS_IN[wanted_unit]
    low, high = low / factor, high / factor
    return sheet.numbers(name, low=low, high=high, blank=blank, units=time_factors(unit)) * factor


def _last_replaced(sheet: Sheet) -> list[pd.Timestamp | None]:
    if "last_replaced" not in sheet:
        return [None] * len(sheet)
    dates = sheet.dates("last_replaced", blank=True)
    return [None if pd.isna(date) else date.normalize() for date in dates]
