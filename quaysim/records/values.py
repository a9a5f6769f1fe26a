"""A fit marks each value of a study as measured, fitted or assumed, and gives it a range."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import tomlkit
from tomlkit.items import InlineTable

from quaysim.reading.text import PathLike
from quaysim.results.folder import result_folder
from quaysim.results.result import Result, save_in
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.provenance import Provenance
from quaysim.terminal.study.schema import Study
from quaysim.terminal.study.text import commented

MEASURED, FITTED, ASSUMED = "measured", "fitted", "assumed"

_COMMENT_COLUMN = 26


class StudyValue(NamedTuple):
    """This is a row of a fit's `values`. A choice has no range, nor has what no record bears on."""

    key: str
    value: Any  # It is a number, a word or a list of numbers.
    source: str
    low: float = math.nan
    high: float = math.nan
    note: str = ""


@dataclass(frozen=True, eq=False)
class StudyFit(Result):
    """A result of this kind writes a fitted study.toml."""

    def save(self, folder: PathLike) -> Path:
        """Write the fitted study and the tables, unless the folder holds a study.toml of your own."""
        with result_folder(folder) as target:
            if target:
                target.refuse_users_study()
            save_in(target, self)
        return Path(folder)


def significant(number: float) -> float:
    """Round a number to three significant digits, and to four decimals at most."""
    return round(float(f"{number:.3g}"), 4)


def rounded(value: StudyValue) -> StudyValue:
    """Round a value and its range, unless it is a count, a word or a list."""
    if not isinstance(value.value, float):
        return value
    middle, low, high = map(significant, (value.value, value.low, value.high))
    return value._replace(value=middle, low=low, high=high)


def with_values(study: Study, values: Iterable[StudyValue]) -> Study:
    return load_study(study, {value.key: value.value for value in values})


def with_provenance(study: Study, name: str, entry: Provenance) -> Study:
    """Return the study with this entry, in place of any earlier one of that name."""
    return study.model_copy(update={"provenance": {**study.provenance, name: entry}})


def told_values(values: pd.DataFrame) -> dict[str, Any]:
    """Return by key those of a fit's values that the records decided, as a study would store them."""
    told = values[values["source"] != ASSUMED]
    return {
        key: np.asarray(value).tolist()
        for key, value in zip(told["key"], told["value"], strict=True)
    }


def with_range_texts(values: pd.DataFrame) -> pd.DataFrame:
    """Return a fit's values for printing, each with its `range` in words."""
    ends = zip(values["low"], values["high"], strict=True)
    ranges = ["" if math.isnan(low) else f"{low:g} to {high:g}" for low, high in ends]
    shown = [f"{value:g}" if isinstance(value, float) else str(value) for value in values["value"]]
    texts = values.assign(value=shown, range=ranges)
    return texts[["key", "value", "source", "range", "note"]]


def marked_study(study: Study, values: pd.DataFrame, heading: str) -> str:
    """Return a study as TOML, with the source and the range of each of these values beside it."""
    document, marks = tomlkit.parse(commented(study)), defaultdict(list)
    for value in with_range_texts(values).to_dict("records"):
        line, inner_keys = _line_of(document, value["key"].split("."))
        mark = " ".join([*inner_keys, value["source"]])
        marks[line].append(", ".join(filter(None, (mark, value["range"]))))
    for (table, *keys), words in marks.items():
        key, item = ".".join(keys), _item(document, [table, *keys])
        width = len(f"{key} = {item.as_string()}")
        item.trivia.comment_ws = " " * max(_COMMENT_COLUMN - width, 3)
        item.trivia.comment = f"# {'; '.join(words)}"
    ranges = tomlkit.table()
    for key, bounds in study.experiment.ranges.items():
        ranges[key] = [int(x) if isinstance(x, float) and x.is_integer() else x for x in bounds]
    del document["experiment"]["ranges"]
    document["experiment"]["ranges"] = ranges.add(tomlkit.nl())
    text = tomlkit.dumps(document)
    return heading + text[text.index("version =") :]


def _item(document: tomlkit.TOMLDocument, keys: list[str]) -> Any:
    item: Any = document
    for key in keys:
        item = item[key]
    return item


def _line_of(document: tomlkit.TOMLDocument, keys: list[str]) -> tuple[tuple[str, ...], list[str]]:
    """Split a dotted key into the keys that begin its line, and those within an inline table."""
    inline = (n for n in range(2, len(keys)) if isinstance(_item(document, keys[:n]), InlineTable))
    length = next(inline, len(keys))
    return tuple(keys[:length]), keys[length:]
