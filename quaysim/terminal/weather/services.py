"""The headers of weather files, and what each weather service means by its own."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from quaysim.reading.headers import split_unit
from quaysim.reading.names import fold
from quaysim.reading.sheet import Sheet

HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)

#: Each unit, in the first of its variable.
UNITS = {
    "wind": {
        **dict.fromkeys(["m/s", "ms", "mps", "m/sec", "m_s_1"], 1.0),
        **dict.fromkeys(["km/h", "kmh", "kph", "km/hr", "kmph"], 1 / 3.6),
        **dict.fromkeys(["kn", "kt", "kts", "knot", "knots"], 1852 / 3600),
        **dict.fromkeys(["mph", "mp/h"], 0.44704),
    },
    "rain": {
        **dict.fromkeys(["mm", "l/m2", "mm/h"], 1.0),
        "cm": 10.0,
        **dict.fromkeys(["in", "inch", "inches"], 25.4),
    },
    "visibility": {
        "m": 1.0,
        "km": 1000.0,
        "ft": 0.3048,
        "nm": 1852.0,
        "nmi": 1852.0,
        **dict.fromkeys(["mi", "miles", "sm"], 1609.344),
    },
}
# In order of preference. Precipitation comes before rain, which may leave out showers and snow.
# Beside a wind speed, "wind" is the direction.
_NAMES = {
    "wind": [
        *("wind_speed", "windspeed", "wind", "wind_speed_10m", "windspeed_10m"),
        *("wind_speed_10m_max", "windspeed_10m_max", "wind_speed_10m_mean", "windspeed_10m_mean"),
    ],
    "rain": ["precipitation", "precipitation_sum", "rain", "rain_sum", "rainfall"],
    "visibility": ["visibility", "visibility_min", "visibility_mean"],
}
# Other headers need a unit to be trusted. They have one of these words, and otherwise only filler.
_WORDS = {
    "wind": [{"wind", "windspeed", "wspd", "ws", "windgeschwindigkeit", "windsnelheid"}],
    "rain": [{"precipitation", "precip", "prcp", "niederschlag", "neerslag"}, {"rain", "rainfall"}],
    "visibility": [{"visibility", "vis", "hvis", "vsby", "visib", "sichtweite", "zicht"}],
}
_FILLER = re.compile(r"speed|spd|velocity|mean|avg|average|total|sum|amount|hourly|daily|at|10m?|m")
_WORST = {"wind": ("max", "maximum"), "rain": (), "visibility": ("min", "minimum")}

COLUMNS = {
    "time": (
        *("YYYYMMDD", "MESS_DATUM", "datetime", "date_time", "date/time", "timestamp"),
        *("time_utc", "datetime_utc", "timestamp_utc", "valid_time", "zeitstempel"),
        *("date", "datum", "day"),
    ),
    "date": ("datum", "date/time"),
    "year": ("YYYY", "YY"),
    "month": ("MM",),
    "day": ("DD",),
    "hour": ("HH", "H"),
    "minute": ("mm",),
    "station": (
        *("STN", "stations_id", "station_id", "station_code", "station_name"),
        *("location_id", "location", "place", "site", "city"),
    ),
    **{
        node: [*names, *(f"{name}_{unit}" for name in names for unit in UNITS[node])]
        for node, names in _NAMES.items()
    },
}


class Code(NamedTuple):
    """A service's header. Elsewhere it may mean something else, as RH does relative humidity."""

    header: str
    unit: str
    #: The time that an amount of rain was gathered in, whatever the time between records.
    lasts: pd.Timedelta | None = None


@dataclass(frozen=True)
class Service:
    name: str
    codes: Mapping[str, list[Code]] = field(default_factory=dict)
    in_utc: bool = False
    #: Whether a record's rain fell before its time, while its wind is of that moment.
    rain_precedes: bool = False
    #: The unit of wind that it gives unless asked for another.
    usual_wind: str = "m/s"


PLAIN = Service("")
OPEN_METEO = Service("Open-Meteo", rain_precedes=True, usual_wind="km/h")
# Its Python client saves no lines above the header, and then only these names tell it.
_OPEN_METEO_NAME = re.compile(
    r"(?:temperature|relative_?humidity|dew_?point)_2m.*|wind_?(?:speed|gusts|direction)_\d+m.*"
    r"|(?:precipitation|rain|snowfall)_sum|showers.*|weather_?code|apparent_temperature.*"
)
KNMI = Service(
    "KNMI",
    {
        "wind": [Code(header, "m/s") for header in ("FHX", "FH", "FF", "FG")],
        "rain": [Code("RH", "mm")],
        "visibility": [Code("VVN", "m"), Code("VV", "m")],
    },
    in_utc=True,
)
DWD = Service(
    "DWD",
    {
        "wind": [
            Code(header, "m/s")
            for header in ("F", "FF", "FF_10", "FF_ST_10", "FM", "WINDGESCHWINDIGKEIT")
        ],
        "rain": [
            *(Code("RSK", "mm", DAY), Code("RS", "mm", DAY), Code("R1", "mm", HOUR)),
            *(Code("RWS_10", "mm", HOUR / 6), Code("RR_ST_10", "mm", HOUR / 6)),
            *(Code("RS_05", "mm", HOUR / 12), Code("RS_01", "mm", HOUR / 60)),
            Code("NIEDERSCHLAGSHOEHE", "mm"),
        ],
        "visibility": [Code("V_VV", "m")],
    },
    in_utc=True,
    rain_precedes=True,
)
NDBC = Service(
    "NDBC",
    {"wind": [Code("WSPD", "m/s"), Code("SPD", "m/s")], "visibility": [Code("VIS", "nmi")]},
    in_utc=True,
)
#: Further headers by which to know the header row.
MARKS = [
    *(code.header for s in (KNMI, DWD, NDBC) for codes in s.codes.values() for code in codes),
    *(word for groups in _WORDS.values() for words in groups for word in words),
]
#: The wind of a whole day, where the states are meant for an hour.
DAILY_MEANS = ("fg", "fm", "wind_speed_10m_mean", "windspeed_10m_mean")


def bare(header: str) -> str:
    return fold(split_unit(header)[0])


def service_of(sheet: Sheet) -> Service:
    headers = {bare(header) for header in sheet.headers}
    if "mess_datum" in headers:
        return DWD
    if headers & {"yy", "yyyy"} and {"mm", "dd", "hh"} <= headers and headers & {"wspd", "spd"}:
        return NDBC
    marks = [{"yyyymmdd"}, {"stn", "station_code"}, {"fhx", "fh", "fg", "vvn", "vv"}]
    if sum(bool(headers & mark) for mark in marks) > 1:
        return KNMI
    above = {fold(cell) for row in sheet.preamble for cell in row}
    named_so = sum(bool(_OPEN_METEO_NAME.fullmatch(header)) for header in headers) > 1
    return OPEN_METEO if named_so or "utc_offset_seconds" in above else PLAIN


def find_column(sheet: Sheet, service: Service, node: str) -> Code | None:
    """The header of a variable, with the unit and period that the service gives it, if any."""
    codes = {fold(code.header): code for code in service.codes.get(node, [])}
    named = next((h for name, h in sheet.options.columns.items() if fold(name) == node), None)
    if named is not None:
        header = sheet.header(node) if not named or sheet.has_header(named) else None
    else:
        taken = {fold(header) for header in sheet.options.columns.values()}
        free = [h for h in sheet.headers if not taken & {fold(h), bare(h)}]
        usual = (h for name in (*COLUMNS[node], *codes) for h in free if bare(h) == fold(name))
        header = next(usual, None) or _by_words(sheet, free, service, node)
    if header is None:
        return None
    return codes.get(bare(header), Code("", ""))._replace(header=header)


def _by_words(sheet: Sheet, headers: list[str], service: Service, node: str) -> str | None:
    measured = [h for h in headers if stated_unit(sheet.naming(node, h), node) in UNITS[node]]
    if service is OPEN_METEO:  # with several models, each header ends in its model's name
        starts = [f"{name}_" for name in _NAMES[node] if node != "wind" or "10m" in name]
        of_model = (h for start in starts for h in measured if bare(h).startswith(start))
        return next(of_model, None)
    for names in _WORDS[node]:
        for header in measured:
            spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_unit(header)[0])
            words = set(re.findall(r"[^\W_]+", spaced.lower())) - {*UNITS[node], *_WORST[node]}
            if words & names and all(map(_FILLER.fullmatch, words - names)):
                return header
    return None


def stated_unit(sheet: Sheet, node: str) -> str:
    """Folded: the user's, or that in brackets, in a row of units or at the end of the header."""
    header = fold(sheet.require(node))
    return fold(sheet.unit(node)) or next((u for u in UNITS[node] if header.endswith(f"_{u}")), "")
