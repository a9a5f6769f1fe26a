"""The nodes are the terminal's variables. This module names them and their states."""

import itertools
import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from quaysim.base.arrays import Ints
from quaysim.base.errors import InputError
from quaysim.reading.names import match
from quaysim.terminal.published import OPERATORS_HIGH, PM

FLEETS = ("qc", "ht", "yc")
FLEET_NAMES = {"qc": "quay crane", "ht": "vehicle", "yc": "yard crane"}
WEATHER = ("wind", "rain", "visibility")
PM_LEVELS = ("minor", "medium", "major")
PM_NODES = tuple(f"pm_{level}" for level in PM_LEVELS)
AGES = ("new", "mid", "old")
RISING = ("low", "medium", "high")
FALLING = ("high", "medium", "low")

DELAYS = ("qc_delay", "ht_delay_empty", "ht_delay_loaded", "yc_delay", "total_delay")
AVAILABILITIES = tuple(f"{fleet}_availability" for fleet in FLEETS)
MEASURED = AVAILABILITIES + DELAYS
TIME_OF_YEAR = "time_of_year"
#: These readings of the thesis measure the availabilities, and loaded delay, in another way.
LONG_RUN, BOTH_LEGS = "long_run_availability", "both_legs"

_BASE_ROOTS = {
    "wind": RISING,
    "rain": ("dry", "light", "moderate", "heavy"),
    "visibility": ("clear", "light_fog", "moderate_fog", "dense_fog"),
    "busyness": RISING,
    "storage": RISING,
    **{f"{fleet}_age": AGES for fleet in FLEETS},
}
_COMPLETE_ROOTS = {
    "shift": ("day", "night"),
    "strike": ("no", "yes"),
    **dict.fromkeys(PM_NODES, tuple(PM["per_year"])),
}
_CREWS = {
    **{f"{fleet}_operators": FALLING for fleet in FLEETS},
    **{f"{fleet}_effective_availability": FALLING for fleet in FLEETS},
}
ROOTS: dict[str, tuple[str, ...]] = _BASE_ROOTS | _COMPLETE_ROOTS
COMPLETE_ONLY = frozenset(_COMPLETE_ROOTS | _CREWS)
STATES: dict[str, tuple[str, ...]] = {
    **ROOTS,
    "qc_operable": ("yes", "no"),
    "qc_efficiency": tuple(f"bin{number}" for number in range(1, 11)),
    **dict.fromkeys(AVAILABILITIES, FALLING),
    **_CREWS,
    **dict.fromkeys(DELAYS, RISING),
}

#: A study may give a delay, an availability or a factor at most so many states.
MAX_STATES = 12

# Shares such as one crane in four land exactly on a threshold, and must not fall short by rounding.
_DECIMALS = 9


def states_of(model: str) -> dict[str, tuple[str, ...]]:
    """Return the nodes of the base or the complete model, with their states."""
    return {n: s for n, s in STATES.items() if model == "complete" or n not in COMPLETE_ONLY}


def usual_states(node: str, count: int) -> tuple[str, ...]:
    """Return default names for so many states of a delay or an availability, the best first."""
    best, middle, worst = STATES[node]
    named = {
        2: (best, worst),
        3: (best, middle, worst),
        4: (best, middle, worst, "severe" if node in DELAYS else "very_low"),
    }
    return named.get(count, tuple(f"level{number}" for number in range(1, count + 1)))


def cut(values: ArrayLike, cuts: Sequence[float]) -> Ints:
    """Return the number of thresholds that each value has reached."""
    rounded = np.round(np.asarray(values, dtype=float), _DECIMALS)
    return np.searchsorted(np.round(cuts, _DECIMALS), rounded, side="right").astype(np.int64)


def measured_codes(node: str, values: ArrayLike, limits: Sequence[float]) -> Ints:
    """Return the index of the state of each value of a delay or an availability, the best first."""
    reached = cut(values, limits)
    return reached if node in DELAYS else len(limits) - reached


def efficiency_bin(speed: ArrayLike) -> Ints:
    """Return the index of the `qc_efficiency` state. A bin includes its lower edge."""
    return 9 - cut(speed, [tenth / 10 for tenth in range(1, 10)])


def operator_chances(fleet: str, shift: str, strike: str) -> tuple[float, float, float]:
    """Return the probabilities that a fleet's operators are high, medium and low."""
    if strike == "yes":
        return 0.0, 0.0, 1.0
    high = OPERATORS_HIGH[fleet][shift]
    return high, 1 - high, 0.0


def evidence(
    given: Mapping[str, str] | None, states: Mapping[str, Sequence[str]], bands: bool = False
) -> dict[str, str]:
    """Return evidence as the model spells it, or raise an `InputError` that names the unknown.

    The bins of `qc_efficiency` may be given as their speeds, such as 70-80%. If `bands`, these may
    cover several bins, and 70-100% becomes ``bin1..bin3``.
    """
    found: dict[str, str] = {}
    for name, state in (given or {}).items():
        if name in COMPLETE_ONLY and name not in states and "total_delay" in states:
            raise InputError(f'{name} exists only with network.model = "complete"')
        node = match(name, states, "node")
        if node == "qc_efficiency" and (bins := _bins_in(str(state), states[node])):
            if len(bins) > 1 and not bands:
                raise InputError(f"{node}={state}: names several states, expected one")
            state = bins[0] if len(bins) == 1 else f"{bins[0]}..{bins[-1]}"
        else:
            state = match(state, states[node], f"state of {node}")
        if found.setdefault(node, state) != state:
            raise InputError(f"{node} is given as both {found[node]} and {state}")
    return found


def covered(states: Sequence[str], state: str) -> Sequence[str]:
    """Return the states that evidence allows, which are several for a band such as ``bin1..bin3``."""
    if state in states:
        return [state]
    first, last = map(states.index, state.split(".."))
    return states[first : last + 1]


def folded_range(label: str) -> str:
    """Remove the differences between ways to type a range, so that "10% to 25%" is "10-25"."""
    return re.sub(r"to|[\u2010-\u2015\u2212]", "-", re.sub(r"[\s%]", "", label.lower()))


def _bins_in(label: str, states: Sequence[str]) -> Sequence[str]:
    """Return the efficiency bins that a range of speeds or of bins names, or none if it is neither."""
    if tuple(states) != STATES["qc_efficiency"]:
        return []
    if speeds := re.fullmatch(r"([1-9]?)0-([1-9]|10)0", folded_range(label)):
        return states[10 - int(speeds[2]) : 10 - int(speeds[1] or 0)]
    if bins := re.fullmatch(r"bin([1-9])\.\.bin([1-9]|10)", folded_range(label)):
        return states[int(bins[1]) - 1 : int(bins[2])]
    return []


def range_labels(node: str, limits: Sequence[float]) -> list[str]:
    """Return the range of values behind each state of a delay or an availability, the best first."""
    cuts = [f"{100 * limit:.4g}%" for limit in limits]
    between = [f"{low} to {high}" for low, high in itertools.pairwise(cuts)]
    rising = [f"under {cuts[0]}", *between, f"{cuts[-1]} or more"]
    return rising if node in DELAYS else rising[::-1]


def describe(given: Mapping[str, str]) -> str:
    """Return evidence as it is typed, such as ``wind=high, shift=night``."""
    return ", ".join(f"{node}={state}" for node, state in given.items())


def fine_node(node: str) -> str:
    return f"{node}_fine"


#: This node of a refined network says which kinds of crane lack operators.
CRANES_SHORT_STAFFED = "cranes_short_staffed"
#: A refined network may have these nodes beside the expert's.
ADDED_NODES = frozenset(
    [TIME_OF_YEAR, CRANES_SHORT_STAFFED, *map(fine_node, MEASURED)]
    + [f"{fleet}_{ending}" for fleet in FLEETS for ending in ("working", "speed", "capacity")]
)
