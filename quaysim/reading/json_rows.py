"""Tables in JSON are turned into the rows that a CSV file of the same content would have."""

import json
from collections.abc import Iterator
from typing import Any

from quaysim.base.errors import InputError
from quaysim.reading.layout import MAX_COLUMNS, Row, cell_text, check_limit


def json_rows(text: str, source: str) -> Iterator[Row]:
    """Yield the rows of a list of records, or of Open-Meteo's groups of columns for one or more places.

    The rows are numbered as if written out, with an empty line between tables.
    """
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: is damaged JSON: {error}") from None
    items = content if isinstance(content, list) else [content]
    if not all(isinstance(item, dict) for item in items):
        raise InputError(f"{source}: found other JSON than a list of records, or of columns")
    items = [{key: _as_columns(key, value) for key, value in item.items()} for item in items]
    groups = dict.fromkeys(key for item in items for key in item if _is_columns(item[key]))
    if groups and len(items) > 1:
        items = [{"location_id": number, **item} for number, item in enumerate(items)]
    if len(items) == 1 and _is_columns(items[0]):
        tables = [list(_records(items[0], {}))]
    else:
        group_keys = {name for key in groups for name in (key, f"{key}_units")}
        tables = [[{key: item[key] for key in item if key not in group_keys} for item in items]]
        tables += [[record for item in items for record in _group(item, key)] for key in groups]
    line = 0
    for records in tables:
        names = list(dict.fromkeys(name for record in records for name in record))
        check_limit(source, len(names), MAX_COLUMNS, "columns")
        yield (line := line + 1), names
        for record in records:
            yield (line := line + 1), [cell_text(record.get(name)) for name in names]
        line += 1


def _as_columns(key: str, value: Any) -> Any:
    """Open-Meteo's current weather is a group of one record, without the lists."""
    if key == "current" and isinstance(value, dict) and not _is_columns(value):
        return {name: [cell] for name, cell in value.items()}
    return value


def _is_columns(value: Any) -> bool:
    return bool(value and isinstance(value, dict)) and all(
        isinstance(column, list) for column in value.values()
    )


def _group(item: dict[str, Any], key: str) -> Iterator[dict[str, Any]]:
    place = {"location_id": item["location_id"]} if "location_id" in item else {}
    units = item.get(f"{key}_units")
    if _is_columns(item.get(key)):
        for record in _records(item[key], units if isinstance(units, dict) else {}):
            yield place | record


def _records(columns: dict[str, list[Any]], units: dict[str, Any]) -> Iterator[dict[str, Any]]:
    headers = {name: f"{name} ({units[name]})" if units.get(name) else name for name in columns}
    for at in range(max(map(len, columns.values()))):
        yield {headers[name]: cells[at] for name, cells in columns.items() if at < len(cells)}
