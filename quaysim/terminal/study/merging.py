"""These functions lay changes over a table of settings, and say what is wrong with the result."""

from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from quaysim.base.errors import quoted
from quaysim.reading.names import find

Model = TypeVar("Model", bound=BaseModel)

_EXPECTED = {
    "dict_type": "a table, such as { key = value }",
    "model_type": "a table, such as { key = value }",
    "tuple_type": "a list, such as [1, 2]",
    "float_parsing": "a number, with a point for decimals",
    "float_type": "a number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "string_type": "text in quotes",
}


def merge(
    base: Mapping[str, Any], changes: Mapping[str, Any], whole: Collection[str] = ()
) -> dict[str, Any]:
    """Merge tables key by key, except that the entries of the tables named in `whole` are replaced."""
    merged = dict(base)
    for name, value in changes.items():
        key = find(name, base) or name
        if isinstance(value, Mapping) and isinstance(base.get(key), Mapping):
            if key in whole:
                value = {**base[key], **{find(n, base[key]) or n: p for n, p in value.items()}}
            else:
                value = merge(base[key], value)
        merged[key] = value
    return merged


def group_of(model: type[Model], name: str, fleet: dict[str, Any], group: dict[str, Any]) -> Model:
    """Validate a group's keys laid over those of its fleet, and name the group in any error."""
    try:
        return model.model_validate(merge(fleet, group))
    except ValidationError as error:
        raise ValueError(f"group {quoted(name)}: {explain(error)}") from None


def explain(error: ValidationError) -> str:
    """Describe pydantic's first fault: its key, what was found and what is expected."""
    fault = error.errors()[0]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in fault["loc"]).lstrip(".")
    if fault["type"] == "value_error":
        problem = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        problem = "a value is required"
    else:
        expected = _EXPECTED.get(fault["type"])
        message = fault["msg"].replace("Input should be", "expected")
        message = f"expected {expected}" if expected else message[0].lower() + message[1:]
        problem = f"found {quoted(fault['input'])}, {message}"
    return f"{key}: {problem}" if key else problem
