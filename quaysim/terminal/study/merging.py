"""Lay changes over a table of settings, and say what is wrong with the result."""

from collections.abc import Collection, Mapping
from typing import Any

from pydantic import ValidationError

from quaysim.base.errors import quoted
from quaysim.reading.names import find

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


def explain(error: ValidationError) -> str:
    """The first fault that pydantic found, as key, what was found and what is expected."""
    fault = error.errors()[0]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in fault["loc"]).lstrip(".")
    if fault["type"] == "value_error":
        problem = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        problem = "a value is required"
    else:
        expected = _EXPECTED.get(fault["type"])
        said = fault["msg"].replace("Input should be", "expected")
        said = f"expected {expected}" if expected else said[0].lower() + said[1:]
        problem = f"found {quoted(fault['input'])}, {said}"
    return f"{key}: {problem}" if key else problem
