"""Public functions take arguments as people write them, and their messages name those arguments.

Messages are written once, with the flags of the command line. While a Python program is calling a
public function, each flag is replaced by the argument that does the same.
"""

import functools
import inspect
import json
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, ParamSpec, TypeVar, get_args, get_origin

from quaysim.base.errors import InputError, quoted, rewording

P = ParamSpec("P")
T = TypeVar("T")

#: These flags are not spelt like their arguments.
_ARGUMENTS = {"from": "start", "to": "end", "node": "nodes", "case": "cases"}
_VALUE = r"""(?:"[^"]*"|[^\s;,)]*)"""
_SETTING = re.compile(
    rf"""(?<![^\s(])--(set|column) (?:'([^'=]+)=([^']*)'|"([^"=]+)=([^"]*)"|([^\s=]+)=({_VALUE}))"""
)
_FLAG = re.compile(r"(?<![^\s(])--([a-z][a-z-]*)(?: ([A-Z]{3,})\b)?")


def public(function: Callable[P, T]) -> Callable[P, T]:
    """Mark a function that users call from Python."""
    signature = inspect.signature(function)
    reword = functools.partial(naming_arguments, arguments=signature.parameters)

    @functools.wraps(function)
    def called(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            bound = signature.bind(*args, **kwargs)
        except TypeError as error:
            raise TypeError(f"{function.__name__}(): {error}") from None
        for name, value in bound.arguments.items():
            bound.arguments[name] = _as_expected(name, value, signature.parameters[name].annotation)
        if rewording.get() is not None:  # The command line or another public function is calling.
            return function(*bound.args, **bound.kwargs)
        token = rewording.set(reword)
        try:
            return function(*bound.args, **bound.kwargs)
        except InputError as error:
            error.args = (reword(str(error)),)
            raise
        finally:
            rewording.reset(token)

    return called


def _as_expected(name: str, value: Any, annotation: Any) -> Any:
    """Take one string as a list of one, so that it is never read letter by letter."""
    choices = get_args(annotation) if type(None) in get_args(annotation) else (annotation,)
    for choice in () if str in choices else choices:
        origin, items = get_origin(choice), get_args(choice)
        if not (isinstance(origin, type) and issubclass(origin, Iterable)):
            continue
        if issubclass(origin, Mapping):
            if isinstance(value, str):
                raise InputError(f"{name}: found {quoted(value)}, expected a dictionary")
            if isinstance(value, Mapping) and get_origin(items[1]) is not None:
                return {
                    key: _as_expected(f"{name}[{key!r}]", item, items[1])
                    for key, item in value.items()
                }
        elif items[0] is float and isinstance(value, str):
            raise InputError(f"{name}: found {quoted(value)}, expected a list of numbers")
        elif isinstance(value, str | int | float):
            return [value]
    return value


def naming_arguments(message: str, arguments: Collection[str]) -> str:
    """Replace the flags in a message by the `arguments` of a function."""

    def setting(found: re.Match[str]) -> str:
        flag, key, value = (group for group in found.groups() if group is not None)
        key = f"input.columns.{key}" if flag == "column" else key
        value = value.strip('"')
        argument = "settings" if "settings" in arguments else "study"
        return f"{argument}={json.dumps({key: value}, ensure_ascii=False)}"

    def argument(found: re.Match[str]) -> str:
        name = _ARGUMENTS.get(found[1], found[1].replace("-", "_"))
        if name not in arguments:
            return found[0]
        return f"{name}={found[2]}" if found[2] else f"`{name}`"

    return _FLAG.sub(argument, _SETTING.sub(setting, message))
