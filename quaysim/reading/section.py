"""The base of every validated table of a TOML file."""

from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, model_validator

from quaysim.base.errors import suggestion
from quaysim.reading.names import find


class Section(BaseModel):
    """A table of settings. Keys and choices match in any letter case; unknown keys are errors."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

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
