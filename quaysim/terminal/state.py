"""A state is what an operator knows of the terminal at one moment. It is kept as short TOML."""

import datetime
import itertools
import os
from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import tomlkit
from pydantic import (
    BeforeValidator,
    Field,
    NaiveDatetime,
    ValidationError,
    field_validator,
    model_validator,
)

from quaysim.base.errors import InputError, listing, quoted
from quaysim.reading.names import find, match
from quaysim.reading.section import Section
from quaysim.reading.text import PathLike
from quaysim.reading.toml import read_toml
from quaysim.terminal import nodes
from quaysim.terminal.calls import unit_names
from quaysim.terminal.interventions import OPERATORS
from quaysim.terminal.state_times import with_times_read, written
from quaysim.terminal.study.fleets import MAX_UNITS
from quaysim.terminal.study.merging import explain
from quaysim.terminal.study.schema import Study
from quaysim.terminal.study.timeline import MAX_CONTAINERS

VERSION = 1
MAX_VESSELS = 1000
#: A state may give these conditions. Ages and the PM plan belong to the study.
CONDITIONS = (*nodes.WEATHER, "busyness", "storage", "strike", *OPERATORS)

Name = Annotated[
    str,
    BeforeValidator(lambda name: str(name) if type(name) is int else name),
    Field(max_length=100),
]
Moves = Annotated[int, Field(ge=0, le=MAX_CONTAINERS)]


class Span(Section):
    """A span is under way. When it began, and when it will end, may each be unknown."""

    since: NaiveDatetime | None = None
    until: NaiveDatetime | None = None


class Down(Span):
    """One named `unit` is down, or else `count` units of a `fleet` are.

    A repair that is not `begun` waits for a crew. One that is has had its crew `since` then.
    """

    unit: Name = ""
    fleet: Literal["", "qc", "ht", "yc"] = ""
    count: int = Field(default=1, ge=0, le=10 * MAX_UNITS)
    cause: Literal["repair", "pm"] = "repair"
    begun: bool = True

    @model_validator(mode="after")
    def _unit_or_fleet(self) -> Self:
        if not (self.unit or self.fleet):
            raise ValueError('expected a unit such as "qc2", or a fleet such as "ht" and a count')
        if self.unit and self.count != 1:
            raise ValueError(f"found a count of {self.count} for the one unit {quoted(self.unit)}")
        if not self.begun and (self.until or self.cause == "pm"):
            raise ValueError("begun = false is only for a repair whose end is not known")
        return self


class Vessel(Section):
    """A vessel has so many `containers` left to discharge, and so many `loads` left after that."""

    name: Name = ""
    containers: Moves = 0
    loads: Moves = 0
    arrived: NaiveDatetime | None = None

    @property
    def moves_left(self) -> int:
        return self.containers + self.loads


class Alongside(Vessel):
    """A vessel lies at a `berth`, which counts from 1. With no moves left, it is about to leave."""

    berth: int | None = Field(default=None, ge=1)
    berthed: NaiveDatetime | None = None
    moves_done: Moves | None = None
    #: If the quay's cranes are shared, it has so many of them.
    cranes: int | None = Field(default=None, ge=1)
    last_lift: NaiveDatetime | None = None

    @model_validator(mode="after")
    def _finished(self) -> Self:
        if self.last_lift and self.moves_left:
            raise ValueError(f"found a last_lift, and yet {self.moves_left:,} moves left")
        return self


class Condition(Section):
    """A condition holds to the end of the shift under way, or else `until` a time."""

    state: str
    until: NaiveDatetime | None = None


class State(Section):
    """Its times are on the terminal's clock. Vessels wait in the order in which they will berth."""

    version: int = Field(default=VERSION, ge=1, le=VERSION)
    time: NaiveDatetime
    conditions: dict[str, Condition] = Field(default_factory=dict)
    closure: Span | None = None  # If there is one, the whole port stands still.
    down: tuple[Down, ...] = Field(default=(), max_length=3 * MAX_UNITS)
    alongside: tuple[Alongside, ...] = Field(default=(), max_length=MAX_VESSELS)
    waiting: tuple[Vessel, ...] = Field(default=(), max_length=MAX_VESSELS)

    @field_validator("conditions", mode="before")
    @classmethod
    def _as_tables(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        words = {"true": "yes", "false": "no"}
        return {
            node: {"state": words.get(value, value)} if isinstance(value, str) else value
            for node, value in table.items()
        }

    @field_validator("conditions")
    @classmethod
    def _as_spelled(cls, table: dict[str, Condition]) -> dict[str, Condition]:
        spelled = {}
        for name, condition in table.items():
            node = match(name, CONDITIONS, "condition")
            state = match(condition.state, nodes.STATES[node], f"state of {node}")
            spelled[node] = Condition(state=state, until=condition.until)
        return spelled

    @model_validator(mode="after")
    def _in_order_of_time(self) -> Self:
        for place, part in self._parts():
            past = [
                (key, moment)
                for key in ("since", "arrived", "berthed", "last_lift")
                if (moment := getattr(part, key, None))
            ]
            order = [*past, ("the state's time", self.time)]
            for (key, moment), (later_key, later) in itertools.pairwise(order):
                if moment > later:
                    raise ValueError(
                        f"{place}.{key}: found {written(moment)}, expected no later than "
                        f"{later_key}, {written(later)}"
                    )
            if (until := getattr(part, "until", None)) and until <= self.time:
                raise ValueError(
                    f"{place}.until: found {written(until)}, expected a time after the state's, "
                    f"{written(self.time)}"
                )
        return self

    @model_validator(mode="after")
    def _vessels_make_sense(self) -> Self:
        for number, vessel in enumerate(self.waiting, 1):
            if not vessel.moves_left:
                raise ValueError(f"waiting[{number}]: has no containers and no loads")
        _each_once("the vessel", [v.name for v in self.vessels if v.name])
        _each_once("berth", [v.berth for v in self.alongside if v.berth])
        return self

    def _parts(self) -> list[tuple[str, Section]]:
        parts: list[tuple[str, Section]] = [("closure", self.closure)] if self.closure else []
        parts += [(f"conditions.{node}", part) for node, part in self.conditions.items()]
        for key in ("down", "alongside", "waiting"):
            parts += [(f"{key}[{n}]", part) for n, part in enumerate(getattr(self, key), 1)]
        return parts

    @property
    def vessels(self) -> tuple[Vessel, ...]:
        return (*self.alongside, *self.waiting)

    @property
    def given(self) -> dict[str, str]:
        """Return the state of each condition that is known."""
        return {node: condition.state for node, condition in self.conditions.items()}

    @property
    def situation(self) -> dict[str, int]:
        """Return the columns in which a timeline's `shifts` says how a shift began."""
        return {
            "vessels_waiting": len(self.waiting),
            "berths_occupied": len(self.alongside),
            "containers_waiting": sum(vessel.moves_left for vessel in self.vessels),
            **{
                f"{fleet}_down": sum(down.count for down in self.down if down.fleet == fleet)
                for fleet in nodes.FLEETS
            },
        }


StateLike = State | PathLike | Mapping[str, Any]


def load_state(state: StateLike, study: Study) -> State:
    """Return a state that the study's terminal can be in, or raise an `InputError` that says why not.

    In the result each entry of `down` is one unit, with its name and its fleet. Each vessel has a
    name, and each one alongside has a berth.
    """
    if not isinstance(state, State | Mapping | str | os.PathLike):
        raise InputError(f"now: found {quoted(state)}, expected a file or a dictionary")
    source = "now" if isinstance(state, State | Mapping) else str(state)
    if not isinstance(state, State | Mapping):
        state = read_toml(state)
    try:
        return _in_terminal(state if isinstance(state, State) else _read(state, study), study)
    except ValidationError as error:
        raise InputError(f"{source}: {explain(error)}") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def state_text(state: State) -> str:
    """Return the TOML of a state, without the keys that have their default."""
    data = state.model_dump(exclude_defaults=True)
    if state.conditions:
        data["conditions"] = {
            node: _inline(table) if "until" in table else table["state"]
            for node, table in data["conditions"].items()
        }
    for down in data.get("down", ()):
        if "unit" in down:
            down.pop("fleet", None)
    return tomlkit.dumps(_with_times_written({"version": VERSION, **data}))


def _inline(table: dict[str, Any]) -> Any:
    inline = tomlkit.inline_table()
    inline.update(_with_times_written(table))
    return inline


def _with_times_written(value: Any) -> Any:
    if type(value) is dict:
        times_last = sorted(value.items(), key=lambda item: item[0] in Span.model_fields)
        return {key: _with_times_written(item) for key, item in times_last}
    if isinstance(value, tuple):
        return [_with_times_written(item) for item in value]
    return written(value) if isinstance(value, datetime.datetime) else value


def _read(data: Mapping[str, Any], study: Study) -> State:
    version = data.get(find("version", data) or "")
    if type(version) is int and version > VERSION:
        raise InputError(
            f"found version {version}, but this quaysim reads states up to version {VERSION}; "
            "upgrade quaysim"
        )
    return State.model_validate(with_times_read(data, study.input))


def _each_once(what: str, items: list[Any]) -> None:
    if repeated := [item for item, count in Counter(items).items() if count > 1]:
        raise InputError(f"{what} {quoted(repeated[0])} is listed more than once")


def _in_terminal(state: State, study: Study) -> State:
    if absent := [node for node in state.conditions if node not in study.states]:
        raise InputError(f'conditions: {listing(absent)} needs network.model = "complete"')
    if state.given.get("strike") == "yes":
        for node in OPERATORS:
            if state.given.get(node, "low") != "low":
                raise InputError(
                    f"conditions: found {node} {state.given[node]} during a strike, expected low"
                )
    taken = {vessel.name for vessel in state.vessels}
    names = (name for n in itertools.count(1) if (name := f"vessel {n}") not in taken)

    def named(vessels: tuple[Vessel, ...]) -> tuple[Vessel, ...]:
        return tuple(v if v.name else v.model_copy(update={"name": next(names)}) for v in vessels)

    return state.model_copy(
        update={
            "down": _unit_by_unit(state.down, study),
            "alongside": named(_at_berths(state.alongside, study)),
            "waiting": named(state.waiting),
        }
    )


def _unit_by_unit(stops: tuple[Down, ...], study: Study) -> tuple[Down, ...]:
    """Name the units that are down. A count takes the first of its fleet that no entry names."""
    fleet_of = {name: name.rstrip("0123456789") for name in unit_names(study)}
    named = {}
    for number, stop in enumerate(stops):
        if stop.unit:
            unit = find(stop.unit.replace(" ", "").replace("-", ""), fleet_of)
            if unit is None or stop.fleet not in ("", fleet_of[unit]):
                known = (
                    f"{name}1 to {name}{fleet.count}"
                    for name, fleet in study.fleets.items()
                    if stop.fleet in ("", name)
                )
                raise InputError(
                    f"down[{number + 1}]: found the unit {quoted(stop.unit)}, expected one of "
                    f"the study's: {listing(known)}"
                )
            named[number] = unit
    _each_once("down: the unit", list(named.values()))
    counts = Counter(fleet_of[unit] for unit in named.values())
    for stop in stops:
        counts[stop.fleet] += 0 if stop.unit else stop.count
    for name, fleet in study.fleets.items():
        if counts[name] > fleet.count:
            raise InputError(
                f"down: found {counts[name]:,} {nodes.FLEET_NAMES[name]}s down, expected at most "
                f"the study's {name}.count of {fleet.count}"
            )
    free = [unit for unit in fleet_of if unit not in named.values()]
    units = []
    for number, stop in enumerate(stops):
        chosen = [named[number]] if stop.unit else [u for u in free if fleet_of[u] == stop.fleet]
        for unit in chosen[: stop.count]:
            units.append(
                stop.model_copy(update={"unit": unit, "fleet": fleet_of[unit], "count": 1})
            )
        free = [unit for unit in free if unit not in chosen[: stop.count]]
    return tuple(units)


def _at_berths(vessels: tuple[Alongside, ...], study: Study) -> tuple[Alongside, ...]:
    """Give each vessel alongside that names no berth the first that is free."""
    berths = range(1, study.timeline.berths + 1)
    if len(vessels) > len(berths):
        raise InputError(
            f"alongside: found {len(vessels)} vessels, expected at most the study's "
            f"timeline.berths of {len(berths)}"
        )
    for number, vessel in enumerate(vessels, 1):
        if vessel.berth and vessel.berth not in berths:
            raise InputError(
                f"alongside[{number}].berth: found {vessel.berth}, expected at most the study's "
                f"timeline.berths of {len(berths)}"
            )
    if (cranes := sum(vessel.cranes or 0 for vessel in vessels)) > study.qc.count:
        raise InputError(
            f"alongside: found {cranes} cranes on the vessels, expected at most the study's "
            f"qc.count of {study.qc.count}"
        )
    taken = {vessel.berth for vessel in vessels}
    free = (berth for berth in berths if berth not in taken)
    return tuple(v if v.berth else v.model_copy(update={"berth": next(free)}) for v in vessels)
