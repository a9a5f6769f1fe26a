"""Which of the keys that a user set on the command line a command never reads.

A study file serves many commands, so its keys draw no note. A `--set` is meant for this one.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from quaysim.reading.names import fold

#: The parts of a study that a command may say it reads. A key is in the first that it starts with.
#: Every other key, such as one of a new table, describes the terminal and is in the part `terminal`.
PARTS = (
    "run.seed",
    "run.windows",
    "run.scenario_windows",
    "run",
    "network.reading",
    "cuts",
    "audit",
    "scenario",
    "input",
    "timeline",
    "experiment",
    "costs",
    "schedule",
    "spares",
)
SIMULATION = ("terminal", "run.seed", "run", "cuts")


def network_from(file: object) -> list[str]:
    """What a network reads, which may be the user's own `file`."""
    return ["terminal", "input.encoding"] if file else ["terminal", "network.reading"]


def counted(option: int | None, key: str = "run.windows") -> list[str]:
    """A count's key is read unless its `option` is given."""
    return [key] if option is None else []


def unread(changes: Mapping[str, Any], reads: Collection[str]) -> list[str]:
    if unknown := set(reads) - {*PARTS, "terminal", "input.encoding"}:
        raise ValueError(f"no parts of a study: {unknown}")
    return [key for key in keys_of(changes) if key not in reads and _part(key) not in reads]


def keys_of(changes: Mapping[str, Any]) -> Iterator[str]:
    """Dotted keys as the study spells them, also of the values within a table."""
    for name, value in changes.items():
        key = ".".join(map(fold, name.split(".")))
        if isinstance(value, Mapping) and "." not in key:
            yield from (f"{key}.{inner}" for inner in map(fold, value))
        else:
            yield key


def _part(key: str) -> str:
    return next((part for part in PARTS if f"{key}.".startswith(f"{part}.")), "terminal")
