"""This module knows which parts of a study each command and each job of an experiment reads.

A study file serves many commands, so its unread keys draw no note. A `--set` is meant for this one.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from quaysim.reading.names import fold

#: A command may say that it reads these parts. A key is in the first that it starts with.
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
_AUDIT = (*SIMULATION, "run.windows", "audit", "network.reading")
#: These are the parts that can change the outcome of each job of an experiment.
READ_BY_JOB = {
    "simulate": (*SIMULATION, "run.windows"),
    "check": _AUDIT,
    "calibrate": (*_AUDIT, "scenario", "run.scenario_windows"),
    "timeline": ("terminal", "run.seed", "run", "timeline", "costs"),
}


def unread_by_job(job: str) -> list[str]:
    return [part for part in PARTS if part not in READ_BY_JOB[job]]


def network_from(file: object) -> list[str]:
    """Return the parts that are read for a network, which may come from the user's own `file`."""
    return ["terminal", "input.encoding"] if file else ["terminal", "network.reading"]


def counted(option: int | None, key: str = "run.windows") -> list[str]:
    """A count's key is read unless its `option` is given."""
    return [key] if option is None else []


def unread(changes: Mapping[str, Any], reads: Collection[str]) -> list[str]:
    """Return the changed keys that lie in none of the parts that a command `reads`."""
    if unknown := set(reads) - {*PARTS, "terminal", "input.encoding"}:
        raise ValueError(f"no parts of a study: {unknown}")
    return [key for key in keys_of(changes) if key not in reads and _part(key) not in reads]


def keys_of(changes: Mapping[str, Any]) -> Iterator[str]:
    """Yield the dotted keys as the study spells them, also those of the values within a table."""
    for name, value in changes.items():
        key = ".".join(map(fold, name.split(".")))
        if isinstance(value, Mapping) and "." not in key:
            yield from (f"{key}.{inner}" for inner in map(fold, value))
        else:
            yield key


def _part(key: str) -> str:
    return next((part for part in PARTS if f"{key}.".startswith(f"{part}.")), "terminal")
