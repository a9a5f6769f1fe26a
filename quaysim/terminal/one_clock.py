"""Calls and weather are put on one clock, the terminal's, by which its shifts run too."""

from quaysim.base.errors import notify
from quaysim.reading.clocks import UTC
from quaysim.reading.options import Input
from quaysim.reading.tables import TableLike
from quaysim.terminal.calls import Calls, read_calls
from quaysim.terminal.weather import Weather, read_weather


def read_on_one_clock(
    calls: TableLike | None, weather: TableLike | None, options: Input, *, with_berths: bool = False
) -> tuple[Calls | None, Weather | None]:
    """Read both files on the clock of `input.timezone`, or else on the local time that either states.

    Times that state no zone are taken to be on it already.
    """
    call_list = None if calls is None else read_calls(calls, options, with_berths=with_berths)
    local_clock = call_list.clock if call_list and call_list.clock != UTC else None
    record = (
        None
        if weather is None
        else read_weather(weather, options, local_clock, shares_place=bool(call_list))
    )
    if call_list and call_list.clock == UTC and record and record.clock:
        times = call_list.usable.select_dtypes("datetime")
        moved = call_list.usable.assign(**{str(n): record.clock.shows(times[n]) for n in times})
        call_list = call_list._replace(usable=moved, clock=record.clock)
    files = [file for file in (call_list, record) if file]
    if stated := [file for file in files if file.clock]:
        unstated = "".join(
            f"; {file.source} states no zone, and is taken as it stands"
            for file in files
            if not file.clock
        )
        advice = "" if options.timezone else "; name another with --set input.timezone=ZONE"
        notify(
            f"{' and '.join(file.source for file in stated)}: calls, weather and shifts run on one "
            f"clock, {stated[0].clock}{unstated}{advice}"
        )
    return call_list, record
