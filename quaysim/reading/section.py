"""Every validated table of a TOML file derives from `Section`."""

from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, model_validator

from quaysim.base.errors import suggestion
from quaysim.reading.names import find


class Section(BaseModel):
    """A section holds settings. Keys and choices match in any letter case; unknown keys are errors."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _match_spellings(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        matched = {}
        for name, value in data.items():
            key = find(name, cls.model_fields)
            if key is None:
                raise ValueError(f"unknown key {name!r}; {suggestion(name, cls.model_fields)}")
            kind = cls.model_fields[key].annotation
            value = _booleans_as_words(value)
            if get_origin(kind) is Literal and isinstance(value, str):
                value = find(value, [str(choice) for choice in get_args(kind)]) or value
            matched[key] = value
        return matched


def _booleans_as_words(value: Any) -> Any:
    """Turn Booleans into words, because pydantic would take `true` for the number 1."""
    if isinstance(value, dict):
        return {key: _booleans_as_words(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_booleans_as_words(item) for item in value]
    return str(value).lower() if isinstance(value, bool) else value
