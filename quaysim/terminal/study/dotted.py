"""These functions convert between dotted keys, such as ``qc.count``, and nested tables."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from quaysim.terminal.study.merging import merge


def nested(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return settings by dotted key as tables within tables."""
    tables: dict[str, Any] = {}
    for key, value in settings.items():
        for part in reversed(str(key).split(".")):
            value = {part.strip(): value}
        tables = merge(tables, value)
    return tables


def dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value in nested tables with its dotted key."""
    for name, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from dotted(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def value_at(key: str, tables: Mapping[str, Any]) -> Any:
    """Return the value of a dotted key, or None if there is no such key."""
    value: Any = tables
    for part in key.split("."):
        value = value.get(part) if isinstance(value, Mapping) else None
    return value


def within(key: str, parts: Iterable[str]) -> bool:
    """Say whether a dotted key is one of these keys, or lies in one of these tables."""
    return any(f"{key}.".startswith(f"{part}.") for part in parts)


def differences(tables: Mapping[str, Any], others: Mapping[str, Any]) -> list[tuple[str, Any, Any]]:
    """Return each dotted key whose value differs in the `others`, with both values."""
    theirs = dict(dotted(others))
    return [(key, v, theirs.get(key)) for key, v in dotted(tables) if v != theirs.get(key)]
