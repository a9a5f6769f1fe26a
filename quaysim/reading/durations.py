"""A column of durations is read in hours, whether it has numbers, 1:30 or ``1 h 30 min``."""

import itertools
from collections.abc import Iterable

import pandas as pd

from quaysim.base.errors import listing, quoted
from quaysim.reading.sheet import Sheet
from quaysim.reading.units import HOURS_IN, time_factors, unit_size

MAX_HOURS = 1e6
_ON_A_CLOCK = r"^(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?$"
_IN_PARTS = (
    r"^p?(?:(\d+) ?d(?:ays?)?)?[ t]?(?:(\d+) ?h(?:ours?|rs?)?)? ?(?:(\d+) ?m(?:in(?:ute)?s?)?)? ?"
    r"(?:(\d+) ?s(?:ec(?:ond)?s?)?)?$"
)
_HOURS_PER_UNIT = time_factors("hours")


def duration_headers(names: Iterable[str]) -> tuple[str, ...]:
    """Return the names, and each with a unit run into it, as in DowntimeHours or downtime_min."""
    spellings = itertools.product(names, ("_", ""), ("", *_HOURS_PER_UNIT))
    return tuple(name + (gap + unit if unit else "") for name, gap, unit in spellings)


def read_hours(sheet: Sheet, name: str, *, lenient: bool = False) -> pd.Series | None:
    """Return a column of durations in hours, or None, with a note, if its numbers have no unit."""
    header, unit = sheet.require(name), sheet.unit(name, _HOURS_PER_UNIT)
    text = sheet.raw(name).str.lower().mask(sheet.blanks(name), "")
    parts = text.str.extract(_ON_A_CLOCK).fillna(text.str.extract(_IN_PARTS)).astype(float)
    spelt_out = (parts * [24, 1, 1 / 60, 1 / 3600]).sum(axis="columns", min_count=1)
    size = unit_size(unit.removesuffix("."), _HOURS_PER_UNIT)
    if unit.lower() == "mm:ss" or (size and size < 1):  # 12:30 under minutes has no hours
        spelt_out = spelt_out.mask(text.str.count(":") == 1, spelt_out / 60)
    if size is None and text.str.fullmatch(r"[\d.,]*[1-9][\d.,]*").any():
        problem = (
            f"{quoted(header)} states no unit of time; name one of {listing(HOURS_IN, 4)} with "
            f"--set input.units.{name}=UNIT"
        )
        if sheet.named_by_user(name):
            raise sheet.refusal(problem)
        sheet.note(f"{problem}, or its durations are not used")
        return None
    size = size or 1.0
    factors = {word: hours / size for word, hours in _HOURS_PER_UNIT.items()}
    hours = spelt_out.fillna(size * sheet.numbers(name, low=0, lenient=True, units=factors))
    hours = hours.where(hours <= MAX_HOURS)
    if not lenient:
        sheet.check(name, hours.notna() | (text == ""), "a duration such as 1.5, 90 min or 1:30")
    return hours
