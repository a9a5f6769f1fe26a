"""These functions say how a study differs from the default one."""

from typing import Any

from quaysim.terminal.study.dotted import differences, value_at
from quaysim.terminal.study.schema import Study, default_study


def is_changed(study: Study, key: str) -> bool:
    """Say whether the user chose the value of a dotted key, or of any key in a table.

    A value counts as chosen only if it differs from the default. Whether a file names the key says
    nothing, since `init` and every result spell out all keys. This way, too, equal studies always
    give equal results.
    """
    table = {key.partition(".")[0]}
    value, default = (value_at(key, s.model_dump(include=table)) for s in (study, default_study()))
    return bool(value != default)


def changed_keys(study: Study, tables: set[str] | None = None) -> list[tuple[str, Any, Any]]:
    """Return each changed key of these tables, or of all, with its value and the default value."""
    return differences(
        *(s.model_dump(mode="json", include=tables) for s in (study, default_study()))
    )
