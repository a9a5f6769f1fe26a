"""A study can be written as a file to read and edit, with a comment on each key."""

from typing import Any

import tomlkit

from quaysim.terminal.study.schema import Study, default_study, default_text


def commented(study: Study) -> str:
    """Return the default study's text, with this study's values in it."""
    document = tomlkit.parse(default_text())
    _change(document, default_study().model_dump(mode="json"), study.model_dump(mode="json"))
    return tomlkit.dumps(document)


def _change(table: Any, old: dict[str, Any], new: dict[str, Any]) -> None:
    """Edit only the values that differ, so that the layout and comments stay."""
    for key, value in new.items():
        if isinstance(value, dict) and key in old and key in table:
            _change(table[key], old[key], value)
        elif value != old.get(key):
            table[key] = _inline(value) if isinstance(table, tomlkit.items.InlineTable) else value


def _inline(value: Any) -> Any:
    """A table within an inline table must be inline too."""
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update({key: _inline(item) for key, item in value.items()})
    return table
