"""A fitted study is written with a comment that says where each value comes from."""

import math
from collections.abc import Sequence

import tomlkit

from quaysim.records.moves.direct import Value
from quaysim.terminal.study.schema import Study
from quaysim.terminal.study.text import commented

_FITTED = """\
# A study fitted to a move log. Each value that the log bears on is marked "measured", "fitted" or
# "assumed", with its range. The others are as they were, and no move log can tell them.
"""
_COMMENTS_AT = 26


def fitted(study: Study, values: Sequence[Value]) -> str:
    """With each of these values marked, and its range in the table `experiment.ranges`."""
    document, marks = tomlkit.parse(commented(study)), dict[tuple[str, str], list[str]]()
    for value in values:
        table, key, *inner = value.key.split(".")
        known = "" if math.isnan(value.low) else f", {value.low:g} to {value.high:g}"
        marks.setdefault((table, key), []).append(" ".join([*inner, value.source]) + known)
    for (table, key), words in marks.items():
        item = document[table].value.item(key)
        width = len(f"{key} = {item.as_string()}")
        item.trivia.comment_ws = " " * max(_COMMENTS_AT - width, 3)
        item.trivia.comment = f"# {'; '.join(words)}"
    ranges = tomlkit.table()
    for key, ends in study.experiment.ranges.items():
        ranges[key] = [
            int(end) if isinstance(end, float) and end.is_integer() else end for end in ends
        ]
    del document["experiment"]["ranges"]
    document["experiment"]["ranges"] = ranges.add(tomlkit.nl())
    text = tomlkit.dumps(document)
    return _FITTED + text[text.index("version =") :]
