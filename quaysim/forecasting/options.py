"""An option is something that the operator could do now. It changes the state or the study."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

from quaysim.base.errors import InputError, listing, notify, quoted
from quaysim.reading.names import find, fold, match
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.state import CONDITIONS, State, load_state
from quaysim.terminal.study.dotted import dotted, within
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study
from quaysim.terminal.study.unread import unread

Changes = Mapping[str, Any]

MAX_OPTIONS = 20
#: The futures depend on these parts of a study.
READS = ("terminal", "run.seed", "run", "cuts", "timeline")
_SHARED_KEYS = ("run", "cuts", "timeline.start")


class Option(NamedTuple):
    study: Study
    state: State
    #: The stops of these units end so many hours sooner.
    sooner_hours: dict[str, float]


def options_of(options: Mapping[str, Changes], study: Study, state: State) -> dict[str, Option]:
    """Return each option by name, or raise an `InputError` that names the one at fault."""
    if len(options) > MAX_OPTIONS:
        raise InputError(f"options: found {len(options)}, expected at most {MAX_OPTIONS}")
    found = {}
    for name, changes in options.items():
        try:
            found[str(name)] = _option(str(name), changes, study, state)
        except InputError as error:
            problem = str(error).removeprefix("now: ")
            raise InputError(f"option {quoted(name)}: {problem}") from None
    return found


def _option(name: str, changes: Changes, study: Study, state: State) -> Option:
    if not isinstance(changes, Mapping) or not changes:
        raise InputError(f"found {quoted(changes)}, expected changes such as qc2.sooner_hours = 4")
    settings, sooner_hours = {}, {}
    conditions: dict[str, Any] = dict(state.model_dump()["conditions"])
    changed_conditions: dict[str, dict[str, Any]] = {}
    for key, value in dotted(changes):
        head, _, rest = str(key).partition(".")
        if fold(rest) == "sooner_hours":
            sooner_hours[_unit_down(head, state)] = _hours(key, value)
        elif fold(key) == "first":
            state = _with_first(str(value), state)
        elif node := find(head, CONDITIONS):
            changed_conditions.setdefault(node, {})[rest or "state"] = value
        elif within(".".join(map(fold, key.split("."))), _SHARED_KEYS):
            raise InputError(f"{key} cannot differ, since options share their shifts and futures")
        else:
            settings[key] = value
    for node, condition in changed_conditions.items():
        conditions[node] = conditions.get(node, {}) | condition
    study = load_study(study, settings)
    if unused := unread(settings, READS, study):
        notify(f"option {quoted(name)}: {listing(unused)} does not bear on a forecast")
    state = load_state(state.model_dump() | {"conditions": conditions}, study)
    return Option(study, state, sooner_hours)


def _unit_down(name: str, state: State) -> str:
    down = [stop.unit for stop in state.down]
    if unit := find(name, down):
        return unit
    raise InputError(f"{quoted(name)} is not down; the state has {listing(down) or 'no unit'} down")


def _hours(key: str, value: Any) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not abs(float(value)) <= YEAR_HOURS
    ):
        raise InputError(f"{key}: found {quoted(value)}, expected a number of hours up to a year")
    return float(value)


def _with_first(name: str, state: State) -> State:
    """Return the state with this vessel at the head of the queue."""
    if not state.waiting:
        raise InputError(f"first: found {quoted(name)}, but no vessel waits")
    first = match(name, [vessel.name for vessel in state.waiting], "waiting vessel")
    queue = sorted(state.waiting, key=lambda vessel: vessel.name != first)
    return state.model_copy(update={"waiting": tuple(queue)})
