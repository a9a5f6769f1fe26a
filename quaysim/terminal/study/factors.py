"""A factor is a root node that the user adds, whose states change study keys within a window."""

import math
import re
from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from quaysim.base.errors import listing, quoted
from quaysim.reading.names import find, fold, match
from quaysim.reading.section import Section
from quaysim.terminal import nodes
from quaysim.terminal.study.dotted import dotted
from quaysim.terminal.study.names import check_names
from quaysim.terminal.study.values import Share, distribution

#: Each combination of the factors' states is a terminal of its own to set up.
MAX_COMBINATIONS = 512

_CHANGEABLE = (*nodes.FLEETS, "operators", "maintenance", "run.time_law")
_FIXED = {
    "run": "all windows share one length and one seed",
    "network": "all windows share one network",
    "priors": "roots are drawn independently of each other",
    "factor": "roots are drawn independently of each other",
    **dict.fromkeys(("cuts", "availability", "names"), "a state means the same in all windows"),
}
_TAKEN = (
    *nodes.STATES,
    *nodes.ADDED_NODES,
    *(f"{node}_value" for node in nodes.MEASURED),
    *("weight", "moves", "block", "count", "start", "replication"),
)


class StudyFactor(Section):
    prior: dict[str, Share] = Field(min_length=2, max_length=nodes.MAX_STATES)
    set: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @field_validator("prior")
    @classmethod
    def _distribution(cls, prior: dict[str, float]) -> dict[str, float]:
        check_names(list(prior))
        return distribution(prior)

    @field_validator("set")
    @classmethod
    def _dotted(cls, changes: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        flat = {state: dict(dotted(table)) for state, table in changes.items()}
        for key in (key for table in flat.values() for key in table):
            parts = [fold(part) for part in key.split(".")]
            if parts[0] not in _CHANGEABLE and ".".join(parts) not in _CHANGEABLE:
                reason = _FIXED.get(parts[0], "the simulation of a window does not read it")
                raise ValueError(
                    f"{quoted(key)} cannot change with a factor, since {reason}; expected a key "
                    f"of {listing(_CHANGEABLE)}"
                )
        return flat

    @model_validator(mode="after")
    def _known_states(self) -> Self:
        check_names([match(state, self.prior, "state in set") for state in self.set])
        return self

    def changes(self, state: str) -> dict[str, Any]:
        """Return the dotted keys that a state sets, with their values."""
        return next(
            (keys for name, keys in self.set.items() if find(name, self.prior) == state), {}
        )


def checked_factors(factors: dict[str, StudyFactor]) -> dict[str, StudyFactor]:
    """Refuse factors whose names are taken, or whose states have too many combinations."""
    check_names(list(factors))
    for name in factors:
        if find(name, _TAKEN):
            raise ValueError(f"{quoted(name)} is one of quaysim's own nodes or columns; rename it")
    if (count := math.prod(len(factor.prior) for factor in factors.values())) > MAX_COMBINATIONS:
        raise ValueError(
            f"the factors' states have {count:,} combinations, expected at most {MAX_COMBINATIONS}"
        )
    return factors


def factor_to_write(node: str, prior: Mapping[str, float]) -> str:
    """Return the table that would make the simulation follow a node, for the user to fill in."""

    def key(name: str) -> str:
        escaped = name.replace("\\", "\\\\").replace('"', '\\"')
        return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else f'"{escaped}"'

    chances = ", ".join(f"{key(state)} = {p:.6g}" for state, p in prior.items())
    return (
        f"  [factor.{key(node)}]\n  prior = {{ {chances} }}\n"
        f'  set.{key(list(prior)[-1])} = {{ "yc.moves_per_hour" = 15 }}   # what this state changes'
    )
