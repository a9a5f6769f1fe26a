"""Start a study."""

from pathlib import Path
from typing import Any

import tomlkit

from quaysim.report.files import prepare_file, write_text
from quaysim.terminal.errors import InputError
from quaysim.terminal.reading.text import PathLike
from quaysim.terminal.study.loading import StudyLike, default_text, load_study
from quaysim.terminal.study.schema import Study


def init(file: PathLike = "study.toml", study: StudyLike = None) -> Path:
    """Write a study with a comment on each key, and return its path. By default, the default study.

    Raises:
        InputError: The file exists. A study is never overwritten.
    """
    path = prepare_file(file, [".toml"])
    if path.exists():
        raise InputError(f"{path}: exists already; name a new file")
    write_text(path, _commented(load_study(study)))
    return path


def _commented(study: Study) -> str:
    document = tomlkit.parse(default_text())
    _change(document, load_study().model_dump(mode="json"), study.model_dump(mode="json"))
    return tomlkit.dumps(document)


def _change(table: Any, old: dict[str, Any], new: dict[str, Any]) -> None:
    """Edit only the values that differ, so that the layout and comments stay."""
    for key, value in new.items():
        if isinstance(value, dict) and key in old and key in table:
            _change(table[key], old[key], value)
        elif value != old.get(key):
            table[key] = value
