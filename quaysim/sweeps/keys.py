"""Dotted study keys, and their values as people write them."""

from collections.abc import Mapping
from typing import Any

from quaysim.base.errors import InputError
from quaysim.reading.names import find
from quaysim.terminal.study.dotted import within

Tables = Mapping[str, Any]

_FIXED = {
    "version": "it is the format of the file",
    "experiment": "it describes the experiment itself",
    "run.seed": "cases share their random numbers; add replications instead",
}


def spelled(key: str, tables: Tables) -> str:
    """The key as the study spells it. A part that the study lacks is left for validation to judge."""
    parts: list[str] = []
    below: Any = tables
    for part in key.split("."):
        known = below if isinstance(below, Mapping) else {}
        parts.append(find(part.strip(), known) or part.strip())
        below = known.get(parts[-1])
    return ".".join(parts)


def variable(changes: Mapping[str, Any], tables: Tables, source: str) -> dict[str, Any]:
    """The changes under the study's spelling, unless one may not be made, or is made twice."""
    found: dict[str, Any] = {}
    for name, value in changes.items():
        key = spelled(name, tables)
        for fixed, reason in _FIXED.items():
            if within(key, [fixed]):
                raise InputError(f"{source}: {key} cannot be varied, since {reason}")
        if key in found:
            raise InputError(f"{source}: has {key} twice")
        found[key] = value
    return found


def text_of(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}={text_of(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(text_of, value)) + "]"
    return f"{value:.12g}" if isinstance(value, float) else str(value)
