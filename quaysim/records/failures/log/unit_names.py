"""Units' names that look mistyped. Each would split one unit's history in two."""

import difflib
import re
from collections import Counter, defaultdict

import pandas as pd

from quaysim.base.errors import listing, notify, quoted
from quaysim.reading.sheet import Sheet

_FEW_ROWS = 2
_MAX_RIVALS = 200  # names of one number, among which a near one is looked for


def mention_mistyped(sheet: Sheet, units: pd.Series, closed: pd.Series) -> None:
    """`units` has each row's folded name, and `closed` whether the row ends its unit's record."""
    rows, complete = Counter(units.tolist()), set(units[closed])
    by_number = defaultdict(list)
    for name, _ in rows.most_common():
        numbers = tuple(digits.lstrip("0") for digits in re.findall(r"\d+", name))
        by_number[numbers].append(name)
    stems = Counter(map(_letters, rows))

    def mistyped(name: str, usual: str) -> bool:
        ours, theirs = _letters(name), _letters(usual)
        if ours == theirs:  # STS-1 beside STS01
            return True
        lone = rows[name] <= _FEW_ROWS < rows[usual] and stems[ours] == 1 and name not in complete
        in_series = ours[:-1] == theirs[:-1] and stems[theirs] == 1  # crane C beside crane B
        return lone and not in_series and difflib.SequenceMatcher(None, name, usual).ratio() >= 0.65

    found = {}
    for names in by_number.values():
        for at, name in enumerate(names[1:_MAX_RIVALS], 1):
            if usual := next((other for other in names[:at] if mistyped(name, other)), None):
                found[name] = usual
    if found:
        lines = dict(zip(units[::-1], units.index[::-1], strict=True))  # each name's first
        typed = sheet.text("unit")
        pairs = (
            f"{quoted(typed[lines[name]])} on line {lines[name]} for {quoted(typed[lines[usual]])}"
            for name, usual in found.items()
        )
        notify(
            f"{sheet.source}: taken as units of their own, but perhaps mistyped: {listing(pairs)}"
        )


def _letters(name: str) -> str:
    return re.sub(r"[\W\d_]", "", name)
