"""The folder in which a run keeps its finished parts, so that it can resume."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from quaysim.base.errors import notify
from quaysim.results.files import write_text
from quaysim.results.tables import to_json

#: The file that says which run the parts are of.
RECORD = "run.json"


def claim(
    folder: Path, identity: Mapping[str, Any], has_parts: bool, discard: Callable[[], None]
) -> None:
    """Make the folder that of the run with this `identity`. Another run's parts are discarded."""
    record, wanted = folder / RECORD, json.dumps(to_json(identity), sort_keys=True)
    if has_parts and not (record.is_file() and record.read_bytes() == wanted.encode()):
        notify(f"{folder}: is of another study, options or version; starting afresh")
        discard()
    folder.mkdir(exist_ok=True)
    write_text(record, wanted)
