"""Two systems seldom call a unit by the same name, so names are matched by fleet and number."""

import functools
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from quaysim.base.arrays import Ints
from quaysim.reading.names import fold
from quaysim.reading.toml import package_data

_FLEET_OF_WORD = {
    word: fleet
    for fleet, words in package_data(__package__, "equipment.toml").items()
    for word in words
}


class FleetWork(NamedTuple):
    """This says which of a fleet's units a move log names, and when each was seen at work."""

    names: list[str]
    units: Ints  # Each move was made by the unit at this place in `names`,
    ticks: Ints  # at this tick.


class Unit(NamedTuple):
    fleet: str
    #: This is its name in the move log, or empty if the log never names it.
    name: str


def fleet_of(name: str) -> str:
    """Return the fleet that a name such as ``STS-04`` or ``Terminal tractor`` tells, or empty text."""
    words = re.findall(r"[^\W\d_]+", fold(name))
    if whole := _FLEET_OF_WORD.get("".join(words).removesuffix("s")) or _FLEET_OF_WORD.get(
        "".join(words)
    ):
        return whole
    # In "RTG crane 3" and "Yard crane east", a bare "crane" is no quay crane.
    phrases = [*map("".join, itertools.pairwise(words)), *words]
    fleets = {_FLEET_OF_WORD.get(p) for p in phrases if len(p) > 1 and p != "crane"} - {None}
    return str(fleets.pop()) if len(fleets) == 1 else ""


def match_unit(name: str, fleet: str, logged: Mapping[str, Sequence[str]]) -> Unit | None:
    """Return the unit that a name stands for among those `logged` by fleet, or None if none can be told.

    The same letters and numbers come first, and then the same number within the fleet that `fleet`
    or the name tells. A bare number may be of any fleet, if only one unit has it.
    """
    units = [Unit(f, other) for f, names in logged.items() if fleet in ("", f) for other in names]
    letters, numbers = spelling(name)
    fleet = fleet or fleet_of(name)
    same_number = [unit for unit in units if numbers and spelling(unit.name)[1] == numbers]
    for alike in (
        [unit for unit in units if fold(unit.name) == fold(name)],
        [unit for unit in units if spelling(unit.name) == (letters, numbers)],
        [unit for unit in same_number if unit.fleet == fleet or not (fleet or letters)],
    ):
        if len(alike) > 1 and fleet:
            alike = [unit for unit in alike if unit.fleet == fleet]
        if len(alike) > 1 and letters:  # Of RTG1 and RS1, "Reach stacker 1" is the second.
            alike = [unit for unit in alike if spelling(unit.name)[0] == _initials(name)]
        if len(alike) == 1:
            return alike[0]
    return Unit(fleet, "") if fleet else None


@functools.lru_cache(maxsize=20_000)
def spelling(name: str) -> tuple[str, tuple[str, ...]]:
    """Return what ``QC-01`` and ``qc 1`` have in common."""
    text = fold(name)
    return re.sub(r"[\W\d_]", "", text), tuple(n.lstrip("0") for n in re.findall(r"\d+", text))


def _initials(name: str) -> str:
    return "".join(word[0] for word in re.findall(r"[^\W\d_]+", fold(name)))
