"""These kinds of value recur in the tables of a study."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from quaysim.reading.names import match

Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0, le=1e12)]
NonNegative = Annotated[float, Field(ge=0, le=1e12)]


def by_state(states: Sequence[str]) -> AfterValidator:
    """Check a table with a value for each state, and put it in the order of the states."""

    def check(table: dict[str, Any]) -> dict[str, Any]:
        found = {match(name, states, "key"): value for name, value in table.items()}
        if absent := [state for state in states if state not in found]:
            raise ValueError(f"no value for {', '.join(absent)}")
        return {state: found[state] for state in states}

    return AfterValidator(check)


def distribution(table: dict[str, float]) -> dict[str, float]:
    """Scale rounded probabilities to sum to 1, or raise a `ValueError` if they are far from it."""
    total = math.fsum(table.values())
    if abs(total - 1) > 0.002:
        raise ValueError(f"probabilities sum to {total:.6g}, expected 1")
    # Scaling a second time must change nothing, or a saved study would differ from its source.
    return table if abs(total - 1) < 1e-12 else {s: p / total for s, p in table.items()}
