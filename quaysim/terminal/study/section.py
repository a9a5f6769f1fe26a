"""The base of every table of a study, and the kinds of value that recur in them."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from quaysim.terminal.errors import suggestion
from quaysim.terminal.names import find, match

Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0, le=1e12)]
NonNegative = Annotated[float, Field(ge=0, le=1e12)]


class Section(BaseModel):
    """A table of a study. Keys and choices match in any letter case; unknown keys are errors."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        tidy = {}
        for name, value in data.items():
            key = find(name, cls.model_fields)
            if key is None:
                raise ValueError(f"unknown key {name!r}; {suggestion(name, cls.model_fields)}")
            kind = cls.model_fields[key].annotation
            value = _spelled_out(value)
            if get_origin(kind) is Literal and isinstance(value, str):
                value = find(value, [str(choice) for choice in get_args(kind)]) or value
            tidy[key] = value
        return tidy


def _spelled_out(value: Any) -> Any:
    """Booleans as words, or pydantic would take `true` for the number 1."""
    if isinstance(value, dict):
        return {key: _spelled_out(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_spelled_out(item) for item in value]
    return str(value).lower() if isinstance(value, bool) else value


def by_state(states: Sequence[str]) -> AfterValidator:
    """Check a table with a number for each state, and put it in the order of the states."""

    def check(table: dict[str, float]) -> dict[str, float]:
        found = {match(name, states, "key"): value for name, value in table.items()}
        if absent := [state for state in states if state not in found]:
            raise ValueError(f"no value for {', '.join(absent)}")
        return {state: found[state] for state in states}

    return AfterValidator(check)


def distribution(table: dict[str, float]) -> dict[str, float]:
    """Probabilities scaled to sum to 1, if they were only rounded; otherwise a `ValueError`."""
    total = math.fsum(table.values())
    if abs(total - 1) > 0.002:
        raise ValueError(f"probabilities sum to {total:.6g}, expected 1")
    # Scaling a second time must change nothing, or a saved study would differ from its source.
    return table if abs(total - 1) < 1e-12 else {s: p / total for s, p in table.items()}
