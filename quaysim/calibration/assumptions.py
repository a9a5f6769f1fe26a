"""The simulation rests on assumptions, and records of real terminals contradict some of them."""

import tomllib
from importlib.resources import files
from typing import Any, NamedTuple

from quaysim.terminal.study.dotted import value_at
from quaysim.terminal.study.schema import Study


class Contradiction(NamedTuple):
    """Real records contradict these `values` of a study. The data file explains the other fields."""

    name: str
    values: dict[str, Any]
    bears_on: list[str]
    found: str
    source: str


def contradictions(study: Study) -> list[Contradiction]:
    """Return the assumptions for which the study still has a contradicted value."""
    text = (files("quaysim.calibration") / "data/real_terminals.toml").read_text("utf-8")
    tables, flagged = study.model_dump(), []
    for entry in tomllib.loads(text)["assumption"]:
        contradicted = entry.pop("contradicted")
        values = {key: value_at(key, tables) for key in contradicted}
        if all(_is_among(values[key], contradicted[key]) for key in values):
            flagged.append(Contradiction(values=values, **entry))
    return flagged


def _is_among(value: Any, contradicted: str | list[float]) -> bool:
    if isinstance(contradicted, str):
        return bool(value == contradicted)
    return bool(contradicted[0] <= value <= contradicted[1])
