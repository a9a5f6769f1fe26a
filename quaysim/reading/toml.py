"""These functions read TOML files and values, with errors that show the line."""

import re
import tomllib
from importlib.resources import files
from typing import Any

from quaysim.base.errors import InputError, quoted
from quaysim.reading.text import MEGABYTE, PathLike, read_text

MAX_TOML_BYTES = 10 * MEGABYTE
MAX_NESTING = 32

# Word processors and web pages put these in place of what was typed.
_TYPOGRAPHY = str.maketrans(
    {"\u201c": '"', "\u201d": '"', "\u2018": "'", "\u2019": "'", "\xa0": " ", "\u2212": "-"}
)


def read_toml(path: PathLike, encoding: str = "auto") -> dict[str, Any]:
    """Read a TOML file as a dictionary, or raise an `InputError` that quotes the line at fault."""
    return parse_toml(read_text(path, MAX_TOML_BYTES, encoding), str(path))


def package_data(package: str, name: str) -> dict[str, Any]:
    """Read a TOML file that is shipped in a package."""
    return tomllib.loads((files(package) / name).read_text("utf-8"))


def parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return _parse(text)
    except ValueError as error:
        position = re.search(r"at line (\d+)", str(error))
        line = f": {quoted(text.split(chr(10))[int(position[1]) - 1], 100)}" if position else ""
        raise InputError(f"{source}: is not valid TOML: {error}{line}") from None


def parse_value(text: str) -> Any:
    """Parse a value from the command line as TOML, or else keep it as text, so words need no quotes."""
    try:
        return _parse(f"value = {text}")["value"]
    except ValueError:
        return text.strip()


def _parse(text: str) -> dict[str, Any]:
    too_deep = ValueError(f"it nests deeper than the limit of {MAX_NESTING} levels")
    # The parser's time grows with the square of a dotted key's length, so look before parsing.
    if re.search(rf"""(?:\.[ \t]*(?:[\w-]+|"[^"\n.]*"|'[^'\n.]*')[ \t]*){{{MAX_NESTING}}}""", text):
        raise too_deep
    try:
        try:
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            document = tomllib.loads(text.translate(_TYPOGRAPHY))
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [document]
    for _ in range(MAX_NESTING + 1):
        inner = (
            item
            for outer in level
            for item in (outer.values() if isinstance(outer, dict) else outer)
        )
        level = [item for item in inner if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return document
