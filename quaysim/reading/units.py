"""This module knows how people spell units, currencies and the header of a count."""

import re
from collections.abc import Collection, Mapping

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
    r"[(\[].*[)\]]|%|°.?|deg.?|[ck]?m|mm|in|inch(?:es)?|ft|mi(?:les)?|nmi?|kn|kts?|knots|[mk]ph|kmh|hpa|pcs|teu|utc"
    r"|[km][€$£]|[^\W\d]{1,4}/[^\W\d]{1,5}|[€$£]/\w+|(?:yy|dd|hh)[ymdhs_:./]+"
)

_MULTIPLE = re.compile(
    r"(?:in_)?[x×*]?_?(?:(?P<power>10{1,3}|0?[.,]0{0,2}1)|1/(?P<divisor>10{1,3})"
    r"|(?P<word>tenths?|hundredths?)(?:_of(?:_an?)?)?)_?(?P<unit>[^\d_].*)"
)

#: A column under one of these headers says how many times its row occurred.
COUNT_NAMES = ("count", "counts", "frequency", "freq", "n", "quantity", "qty", "occurrences")


def time_unit(word: str) -> str | None:
    """Return the key of `HOURS_IN` that a word such as ``Hrs.`` means, or None."""
    return TIME_UNITS.get(fold(word).removesuffix("."))


def time_factors(unit: str) -> dict[str, float]:
    """Return how many of `unit` each unit of time is, by each of its spellings."""
    return {word: HOURS_IN[other] / HOURS_IN[unit] for word, other in TIME_UNITS.items()}


def split_multiple(unit: str) -> tuple[float, str]:
    """Split a unit such as ``10m``, ``0.1 mm`` or ``1/10 m/s`` into its multiple and the folded rest."""
    found = _MULTIPLE.fullmatch(fold(unit))
    if not found:
        return 1.0, fold(unit).removeprefix("in_")
    if found["power"]:
        return float(found["power"].replace(",", ".")), found["unit"]
    divisor = found["divisor"] or (10 if found["word"].startswith("tenth") else 100)
    return 1 / int(divisor), found["unit"]


def unit_size(unit: str, sizes: Mapping[str, float]) -> float | None:
    """Return the size of a unit or of its multiple, or None if it is not among `sizes`."""
    multiple, plain = split_multiple(unit)
    return multiple * sizes[plain] if plain in sizes else None


def header_words(header: str) -> str:
    """Fold a header, with underscores also where capitals run its words together."""
    return fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header))


def unit_at_end(header: str, units: Collection[str], names: Collection[str]) -> str:
    """Return the unit that ends a header such as ``Wind SpeedMPH``, or empty text.

    Without a space or a capital, as in ``Precipitationmm``, it must follow one of `names`.
    """
    words = header_words(header)
    for unit in sorted(units, key=len, reverse=True):
        if words.endswith(f"_{unit}"):
            return unit
        if found := re.search(rf"_((?:10{{1,3}}|0\.0?1){re.escape(unit)})$", words):
            return found[1]
        if fold(header).endswith(unit) and fold(header).removesuffix(unit).endswith(tuple(names)):
            return unit
    return ""


def is_unit(text: str) -> bool:
    """Say whether a cell could stand in a row of units."""
    word = fold(text)
    return word != "n/a" and bool(
        word in TIME_UNITS or word in CURRENCIES or _OTHER_UNITS.fullmatch(word)
    )
