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
            table[key] = inline(value) if isinstance(table, tomlkit.items.InlineTable) else value


def inline(value: Any) -> Any:
    """Return a value in which every table is inline, as it must be within an inline table."""
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update({key: inline(item) for key, item in value.items()})
    return table
