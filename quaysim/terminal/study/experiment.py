"""This is the study's table for an experiment."""

import math
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field, field_validator

from quaysim.base.errors import quoted
from quaysim.reading.section import Section
from quaysim.terminal.study.dotted import dotted

MAX_CASES = 10_000

#: A range has two ends, or words to choose from.
Range = tuple[float, float] | tuple[str, ...]


class ExperimentSettings(Section):
    job: Literal["simulate", "check", "calibrate", "timeline"]
    vary: dict[str, list[Any]] = Field(max_length=200)
    cases: dict[str, dict[str, Any]] = Field(max_length=MAX_CASES)
    ranges: dict[str, Range] = Field(max_length=200)
    samples: int = Field(ge=0, le=MAX_CASES)
    replications: int = Field(ge=0, le=100_000)
    windows: int = Field(ge=0, le=10_000_000)
    years: float = Field(gt=0)
    baseline: str
    measures: tuple[str, ...] = Field(max_length=12)

    @field_validator("vary", mode="before")
    @classmethod
    def _lists_by_study_key(cls, vary: Any) -> Any:
        if not isinstance(vary, Mapping):
            return vary
        for key, values in (flat := dict(dotted(vary))).items():
            if not isinstance(values, list | tuple) or not values:
                raise ValueError(f"{key}: found {quoted(values)}, expected a list such as [12, 16]")
        return flat

    @field_validator("cases")
    @classmethod
    def _changes_by_study_key(cls, cases: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        if not all(map(str.strip, cases)):
            raise ValueError("found a case without a name")
        return {name: dict(dotted(changes)) for name, changes in cases.items()}

    @field_validator("ranges", mode="before")
    @classmethod
    def _ranges_by_study_key(cls, ranges: Any) -> Any:
        if not isinstance(ranges, Mapping):
            return ranges
        return {key: _range(key, ends) for key, ends in dotted(ranges)}

    @field_validator("measures", mode="before")
    @classmethod
    def _one_or_more(cls, measures: Any) -> Any:
        return [measures] if isinstance(measures, str) else measures


def _range(key: str, ends: Any) -> Range:
    if isinstance(ends, list | tuple) and ends:
        if all(isinstance(end, str) for end in ends):
            return tuple(ends)
        if len(ends) == 2 and all(isinstance(end, int | float) and _finite(end) for end in ends):
            if ends[0] > ends[1]:
                raise ValueError(f"{key}: found {list(ends)}, expected the lower end first")
            return float(ends[0]), float(ends[1])
    raise ValueError(f"{key}: found {quoted(ends)}, expected [low, high] or a list of words")


def _finite(number: float) -> bool:
    return abs(number) < 1e300 and not math.isnan(number)
