"""A fitted study is written with a comment that says where each value comes from."""

import math
from collections import defaultdict

import pandas as pd
import tomlkit

from quaysim.terminal.study.schema import Study
from quaysim.terminal.study.text import commented

_HEADING = """\
# A study fitted to a move log. Each value that the log bears on is marked "measured", "fitted" or
# "assumed", with its range. The others are as they were, and no move log can tell them.
"""
_COMMENT_COLUMN = 26


def marked_study(study: Study, values: pd.DataFrame) -> str:
    """Return a study as TOML, with the source and the range of each of these values beside it."""
    document, marks = tomlkit.parse(commented(study)), defaultdict(list)
    for value in values.to_dict("records"):
        table, key, *inner_keys = value["key"].split(".")
        ends = "" if math.isnan(value["low"]) else f", {value['low']:g} to {value['high']:g}"
        marks[table, key].append(" ".join([*inner_keys, value["source"]]) + ends)
    for (table, key), words in marks.items():
        item = document[table].value.item(key)
        width = len(f"{key} = {item.as_string()}")
        item.trivia.comment_ws = " " * max(_COMMENT_COLUMN - width, 3)
        item.trivia.comment = f"# {'; '.join(words)}"
    ranges = tomlkit.table()
    for key, bounds in study.experiment.ranges.items():
        ranges[key] = [int(x) if isinstance(x, float) and x.is_integer() else x for x in bounds]
    del document["experiment"]["ranges"]
    document["experiment"]["ranges"] = ranges.add(tomlkit.nl())
    text = tomlkit.dumps(document)
    return _HEADING + text[text.index("version =") :]
