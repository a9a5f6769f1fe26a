"""A file may list several terminals or weather stations, of which `input.place` chooses one."""

from collections.abc import Callable

import pandas as pd

from quaysim.base.errors import InputError, listing, quoted, suggestion
from quaysim.reading.names import find, fold
from quaysim.reading.sheet import Sheet

#: A column of terminals goes by these other headers.
TERMINAL_HEADERS = ("terminal_name", "terminal_code", "terminal_id", "facility", "터미널")


def one_place(
    sheet: Sheet,
    name: str,
    *,
    may_pool: Callable[[pd.Series], bool] = lambda places: False,
    must_match: bool = False,
) -> Sheet:
    """Keep the rows of the place in `input.place`, or of the only place in the column `name`.

    `input.place` may list a place for each of a study's files, with commas between them.

    Args:
        sheet: The table, which need not have the column.
        name: The standard name of the column.
        may_pool: Given each row's place, this says whether several can be read as one.
        must_match: If true, `input.place` is meant for this file, even if it has only one place.
    """
    wanted = sheet.options.place
    if name not in sheet:
        if wanted and must_match:
            sheet.note("names no places, so input.place is not used")
        return sheet
    cells = sheet.text(name, blank=True)
    cells = cells.where(cells != "").ffill().bfill().fillna("")  # as merged cells leave them
    folded = cells.map({cell: fold(cell) for cell in cells.unique()})
    cells = cells.groupby(folded).transform("first")
    places = list(cells.unique())
    choices = [wanted, *wanted.split(",")] if wanted else []
    if chosen := next(filter(None, (_find_place(choice, places) for choice in choices)), None):
        if others := [quoted(place) for place in places if place != chosen]:
            sheet.usage.left_out.append(f"the records of {listing(others, 5)}")
        return sheet.only(cells == chosen)
    refused = len(places) > 1 and not may_pool(cells)
    if wanted and (must_match or refused):
        raise InputError(
            f"unknown place of {sheet.source}: {quoted(wanted)}; {suggestion(wanted, places)}"
        )
    if refused:
        raise sheet.error(
            cells.index[cells == places[1]][0],
            f"found {len(places)} places ({listing(map(quoted, places))}), expected only {name} "
            f"{places[0]}; choose one with --set input.place=NAME",
        )
    if len(places) > 1:
        sheet.note(f"the records of {listing(map(quoted, places))} were read as one")
    elif wanted:
        sheet.note(f"has only the place {quoted(places[0])}, so input.place is not used for it")
    return sheet


def _find_place(wanted: str, places: list[str]) -> str | None:
    """Return the place with this name, or with this number whatever its leading zeros."""
    same_number = (place for place in places if place.lstrip("0") == wanted.strip().lstrip("0"))
    return next(same_number, None) or find(wanted, places)
