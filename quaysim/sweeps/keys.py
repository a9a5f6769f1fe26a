"""These functions check the dotted keys that cases change, and write their values as text."""

from collections.abc import Mapping
from typing import Any

from quaysim.base.errors import InputError
from quaysim.reading.names import find
from quaysim.terminal.study.dotted import within

Tables = Mapping[str, Any]

_FIXED_BECAUSE = {
    "version": "it is the format of the file",
    "experiment": "it describes the experiment itself",
    "run.seed": "cases share their random numbers; add replications instead",
}


def spelled(key: str, tables: Tables) -> str:
    """Return the key as the study spells it. An unknown part is left for validation to judge."""
    parts: list[str] = []
    below: Any = tables
    for part in key.split("."):
        known = below if isinstance(below, Mapping) else {}
        parts.append(find(part.strip(), known) or part.strip())
        below = known.get(parts[-1])
    return ".".join(parts)


def checked_changes(changes: Mapping[str, Any], tables: Tables, source: str) -> dict[str, Any]:
    """Return the changes in the study's spelling. Refuse any that is forbidden or made twice."""
    found: dict[str, Any] = {}
    for name, value in changes.items():
        key = spelled(name, tables)
        for fixed, reason in _FIXED_BECAUSE.items():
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
