"""A study is built from the defaults, a file and single settings, in that order."""

import os
import tomllib
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from quaysim.base.errors import InputError, quoted
from quaysim.base.public import public
from quaysim.reading.text import PathLike
from quaysim.reading.toml import read_toml
from quaysim.terminal.study.dotted import nested
from quaysim.terminal.study.merging import explain, merge
from quaysim.terminal.study.schema import VERSION, Study, default_text

StudyLike = Study | PathLike | Mapping[str, Any] | None

_WHOLE = ["priors"]  # A prior must sum to 1, so it is replaced whole.


@public
def load_study(study: StudyLike = None, settings: Mapping[str, Any] | None = None) -> Study:
    """Return a validated study.

    Args:
        study: A TOML file, a `Study`, a dictionary of tables or dotted keys, or None for the
            default. Keys left out keep their defaults.
        settings: Changes by dotted key, such as ``{"qc.count": 6}``.

    Raises:
        InputError: The file cannot be read, a key is unknown or a value is out of range.
    """
    changes = nested(settings or {})
    if isinstance(study, Mapping):
        changes = merge(nested(study), changes, _WHOLE)
        study = None
    if not isinstance(study, Study | str | os.PathLike | None):
        raise InputError(f"study: found {quoted(study)}, expected a file, a dictionary or a Study")
    if isinstance(study, Study):
        return _validate(merge(study.model_dump(), changes, _WHOLE), "") if changes else study
    data = tomllib.loads(default_text())
    if study is not None:
        data = merge(data, read_toml(study), _WHOLE)
        if type(data["version"]) is int and data["version"] > VERSION:
            raise InputError(
                f"{study}: found version {data['version']}, but this quaysim reads studies up to "
                f"version {VERSION}; upgrade quaysim"
            )
    merged = merge(data, changes, _WHOLE)
    try:
        return _validate(merged, "")
    except InputError:
        if study is not None:
            _validate(data, f"{study}: ")  # If the fault is in the file, name the file.
        raise


def _validate(data: Mapping[str, Any], source: str) -> Study:
    try:
        return Study.model_validate(data)
    except ValidationError as error:
        raise InputError(source + explain(error)) from None
