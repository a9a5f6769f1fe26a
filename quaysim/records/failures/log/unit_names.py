"""A mistyped name would split one unit's history in two, so names that look mistyped are reported."""

import difflib
import re
from collections import Counter, defaultdict

import pandas as pd

from quaysim.base.errors import listing, quoted
from quaysim.reading.sheet import Sheet

_FEW_ROWS = 2
_MAX_RIVALS = 200  # names of one number, among which a near one is looked for


def mention_mistyped(sheet: Sheet, units: pd.Series, closed: pd.Series) -> None:
    """Note the names that look like a misspelling of a commoner one.

    `units` has each row's folded name, and `closed` says whether the row ends its unit's record.
    """
    rows, complete = Counter(units.tolist()), set(units[closed])
    by_number = defaultdict(list)
    for name, _ in rows.most_common():
        numbers = tuple(digits.lstrip("0") for digits in re.findall(r"\d+", name))
        by_number[numbers].append(name)
    stems = Counter(map(_letters, rows))

    def mistyped(name: str, commoner: str) -> bool:
        stem, commoner_stem = _letters(name), _letters(commoner)
        if stem == commoner_stem:  # STS-1 beside STS01
            return True
        lone = (
            rows[name] <= _FEW_ROWS < rows[commoner] and stems[stem] == 1 and name not in complete
        )
        in_series = (
            stem[:-1] == commoner_stem[:-1] and stems[commoner_stem] == 1
        )  # crane C beside crane B
        return (
            lone and not in_series and difflib.SequenceMatcher(None, name, commoner).ratio() >= 0.65
        )

    found = {}
    for names in by_number.values():
        for at, name in enumerate(names[1:_MAX_RIVALS], 1):
            if commoner := next((other for other in names[:at] if mistyped(name, other)), None):
                found[name] = commoner
    if found:
        lines = dict(zip(units[::-1], units.index[::-1], strict=True))  # each name's first
        typed = sheet.text("unit")
        pairs = (
            f"{quoted(typed[lines[name]])} on line {lines[name]} for {quoted(typed[lines[commoner]])}"
            for name, commoner in found.items()
        )
        sheet.note(f"taken as units of their own, but perhaps mistyped: {listing(pairs)}")


def _letters(name: str) -> str:
    return re.sub(r"[\W\d_]", "", name)
