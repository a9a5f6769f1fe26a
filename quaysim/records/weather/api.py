"""`fit_weather` turns a weather record into priors."""

import datetime

import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.base.public import public
from quaysim.reading.cells import parse_date
from quaysim.reading.tables import TableLike
from quaysim.terminal.nodes import WEATHER
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.weather import joint_shares
from quaysim.terminal.weather import read_weather


@public
def fit_weather(
    file: TableLike,
    study: StudyLike = None,
    *,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
) -> pd.DataFrame:
    """Count the states of wind, rain and visibility in a weather record.

    Args:
        file: A file of KNMI, DWD, KMA, NOAA's buoys or airports, Meteostat or Open-Meteo, zipped
            or not, or a table with a `time` column and headers such as ``wind (km/h)``.
        study: Only its `input` table is used.
        start: The first day to count.
        end: The last day to count.

    Returns:
        A row for each state of each variable in the file: `node`, `state`, `count` and
        `probability`. Rain counts days. ``attrs["records"]`` is the number of records,
        ``attrs["understood"]`` gives the file's period and its typical and extreme values, and
        ``attrs["study_lines"]`` has the priors as TOML, ready for a study.
        ``attrs["joint_lines"]`` has the table by which the variables are drawn together, or is
        empty if the file has only one.
    """
    options = load_study(study).input
    first = None if start is None else parse_date(start, "the first day", options.date_order)
    last = None if end is None else parse_date(end, "the last day", options.date_order)
    weather = read_weather(file, options).between(first, last)
    weather.report_gaps()
    rows = [
        (node, state, count, count / sum(counts.values()))
        for node, counts in weather.counts().items()
        for state, count in counts.items()
    ]
    table = pd.DataFrame(rows, columns=["node", "state", "count", "probability"])
    table.attrs["records"] = len(weather.codes)
    table.attrs["understood"] = list(weather.understood)
    table.attrs["study_lines"] = _study_lines(weather.priors())
    table.attrs["joint_lines"] = _joint_lines(weather.joint_shares())
    return table


def _joint_lines(shares: Floats | None) -> str:
    if shares is None:
        return ""
    lines = ["[weather.together]"]
    for wind, by_rain in joint_shares(shares).items():
        for rain, by_visibility in by_rain.items():
            if entries := [f"{state} = {p:.4g}" for state, p in by_visibility.items() if p]:
                lines.append(f"{wind}.{rain} = {{ {', '.join(entries)} }}")
    return "\n".join(lines)


def _study_lines(priors: dict[str, dict[str, float]]) -> str:
    lines = ["[priors]"]
    for node in WEATHER:
        entries = ", ".join(f"{state} = {p:.5f}" for state, p in priors.get(node, {}).items())
        lacking = f"# the file gives no prior for {node}"
        lines.append(f"{node} = {{ {entries} }}" if entries else lacking)
    return "\n".join(lines)
