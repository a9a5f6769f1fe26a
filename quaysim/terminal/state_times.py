"""The times in a state are read as people write them, and put on the terminal's clock."""

import contextlib
import datetime
import re
from collections.abc import Mapping
from typing import Any

from quaysim.base.errors import InputError, quoted
from quaysim.reading.cells import parse_date
from quaysim.reading.names import find, fold
from quaysim.reading.options import Input, zone_of

_KEYS = ("time", "since", "until", "arrived", "berthed", "last_lift")
_DAY = datetime.timedelta(days=1)
_YEARS = range(1900, 2200)


def with_times_read(state: Mapping[str, Any], options: Input) -> dict[str, Any]:
    """Return a state's tables with each time as a date and time without a zone.

    A time of day alone is the next such for an `until`, and otherwise the last. A time with an
    offset goes on the clock of `input.timezone`, or else on that of the state's own time.
    """
    key = find("time", state)
    if key is None:
        raise InputError('time: a value is required, such as time = "2025-03-04 14:00"')
    now = _parsed(state[key], "time", options)
    if isinstance(now, datetime.time):
        raise InputError(f"time: found {quoted(state[key])}, expected a date as well")
    zone = zone_of(options.timezone) if options.timezone else now.tzinfo

    def local(moment: datetime.datetime) -> datetime.datetime:
        return (moment.astimezone(zone) if zone and moment.tzinfo else moment).replace(tzinfo=None)

    def read(value: Any, name: str, place: str) -> Any:
        if isinstance(value, Mapping):
            return {k: read(item, fold(k), f"{place}.{k}".lstrip(".")) for k, item in value.items()}
        if isinstance(value, list | tuple):
            return [read(item, "", f"{place}[{n}]") for n, item in enumerate(value, 1)]
        if name not in _KEYS or value is None:
            return value
        moment = _parsed(value, place, options)
        if isinstance(moment, datetime.datetime):
            return local(moment)
        today = datetime.datetime.combine(local(now).date(), moment.replace(tzinfo=None))
        last = today if today <= local(now) else today - _DAY
        return last + _DAY if name == "until" else last

    return dict(read(state, "", ""))


def written(moment: datetime.datetime) -> str:
    """Return a time to the minute, or more exactly if it needs that."""
    return moment.isoformat(" ", "auto" if moment.second or moment.microsecond else "minutes")


def _parsed(value: Any, place: str, options: Input) -> datetime.datetime | datetime.time:
    if isinstance(value, datetime.time):
        return value
    text, moment = str(value).strip(), None
    with contextlib.suppress(ValueError):
        if re.fullmatch(r"\d?\d:\d\d(:\d\d)?", text):
            return datetime.time(*map(int, text.split(":")))  # type: ignore[arg-type]
        moment = datetime.datetime.fromisoformat(text)
    if not isinstance(value, str | datetime.date):
        raise InputError(
            f'{place}: found {quoted(value)}, expected a time in quotes, such as "2025-03-04 14:00"'
        )
    moment = moment or parse_date(text, place, options.date_order).to_pydatetime()
    if moment.year not in _YEARS:
        raise InputError(
            f"{place}: found {quoted(value)}, expected a year from {_YEARS[0]} to {_YEARS[-1]}"
        )
    return moment
