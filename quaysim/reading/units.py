"""This module knows how people spell units, currencies and the header of a count."""

import re

from quaysim.reading.names import fold

HOURS_IN = {
    "seconds": 1 / 3600,
    "minutes": 1 / 60,
    "hours": 1.0,
    "days": 24.0,
    "weeks": 168.0,
    "months": 730.0,
    "kilohours": 1000.0,
    "years": 8760.0,
}
_ABBREVIATIONS = {
    "seconds": ("s", "sec", "secs"),
    "minutes": ("min", "mins"),
    "hours": ("h", "hr", "hrs"),
    "days": ("d",),
    "weeks": ("w", "wk", "wks"),
    "months": ("mo", "mth", "mths"),
    "kilohours": ("kh", "khr", "khrs", "khours", "1000_h", "1000_hours", "thousand_hours"),
    "years": ("y", "yr", "yrs"),
}
#: This maps each folded spelling to the key of `HOURS_IN` that it means.
TIME_UNITS = {word: unit for unit in HOURS_IN for word in (unit, unit[:-1], *_ABBREVIATIONS[unit])}

#: This maps each folded sign or code of a currency to the sign by which it is compared with others.
CURRENCIES = {
    **{sign: sign for sign in "$€£¥₩₹"},
    **dict.fromkeys(("usd", "us$"), "$"),
    **dict.fromkeys(("eur", "euro", "euros"), "€"),
    **dict(zip(("gbp", "jpy", "cny", "krw", "inr"), "£¥¥₩₹", strict=True)),
    **{code: code for code in ("aed", "aud", "brl", "cad", "chf", "dkk", "hkd", "kr", "nok")},
    **{code: code for code in ("nzd", "pln", "sek", "sgd", "vnd", "zar", "a$", "c$", "r$", "s$")},
}
_OTHER_UNITS = re.compile(
    r"[(\[].*[)\]]|%|°.?|deg.?|[ck]?m|mm|in|inch|ft|mi|nmi?|kn|kts?|knots|mph|hpa|pcs|teu|utc"
    r"|[km][€$£]|[^\W\d]{1,4}/[^\W\d]{1,5}|[€$£]/\w+|(?:yy|dd|hh)[ymdhs_:./]+"
)

#: A column under one of these headers says how many times its row occurred.
COUNT_NAMES = ("count", "counts", "frequency", "freq", "n", "quantity", "qty", "occurrences")


def time_unit(word: str) -> str | None:
    """Return the key of `HOURS_IN` that a word such as ``Hrs.`` means, or None."""
    return TIME_UNITS.get(fold(word).removesuffix("."))


def time_factors(unit: str) -> dict[str, float]:
    """Return how many of `unit` each unit of time is, by each of its spellings."""
    return {word: HOURS_IN[other] / HOURS_IN[unit] for word, other in TIME_UNITS.items()}


def is_unit(text: str) -> bool:
    """Say whether a cell could stand in a row of units."""
    word = fold(text)
    return word != "n/a" and bool(
        word in TIME_UNITS or word in CURRENCIES or _OTHER_UNITS.fullmatch(word)
    )
