"""This module reads fault trees in quaysim's short TOML form."""

import math
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ValidationError, create_model, model_validator

from quaysim.base.errors import InputError, listing, quoted
from quaysim.bn.build import study_network
from quaysim.bn.inference import joint
from quaysim.bn.network import Network
from quaysim.reading.names import fold, pair
from quaysim.reading.section import Section
from quaysim.risk.trees.tree import NEVER, Gate, Kind, TreeBuilder, copy_cost, failure_probability
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.nodes import WEATHER, evidence
from quaysim.terminal.study.merging import explain
from quaysim.terminal.study.schema import Study
from quaysim.terminal.study.values import NonNegative, Positive

VERSION = 1
_KINDS: tuple[Kind, ...] = ("and", "or", "not", "xor", "at_least")
#: These nodes are not equipment, so a second copy of one means nothing.
_CONDITIONS = (*WEATHER, "qc_operable", "qc_efficiency", "busyness", "storage", "shift", "strike")


class _Entry(Section):
    label: str = ""

    def keys_given(self) -> set[str]:
        """Return the keys that the file uses to define this gate or event."""
        return self.model_fields_set - {"label", "copy_cost"}


class _VotingGateEntry(_Entry):
    at_least: int = 0
    of: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.keys_given() not in ({"and"}, {"or"}, {"not"}, {"xor"}, {"at_least", "of"}):
            raise ValueError(
                f"found {listing(sorted(self.keys_given())) or 'no inputs'}, expected just one of "
                "the keys and, or, not, xor, or else at_least with of"
            )
        return self


# The other keys of a gate are words of Python, which a class statement cannot declare.
_Inputs = Annotated[tuple[str, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
_KEYWORDS: dict[str, Any] = dict.fromkeys(("and", "or", "not", "xor"), (_Inputs, ()))
_GateEntry = create_model("_GateEntry", __base__=_VotingGateEntry, **_KEYWORDS)


class _EventEntry(_Entry):
    probability: float = 0.0
    rate_per_hour: NonNegative = 0.0
    shape: Positive = 1.0
    scale_hours: Positive = 1.0
    house: bool = False
    study: str = ""
    copy_cost: float | str | None = None

    @model_validator(mode="after")
    def _one_definition(self) -> Self:
        forms = ({"probability"}, {"rate_per_hour"}, {"shape", "scale_hours"}, {"house"}, {"study"})
        if self.keys_given() not in forms:
            raise ValueError(
                f"found {listing(sorted(self.keys_given())) or 'no value'}, expected just one of the "
                "keys probability, rate_per_hour, house, study, or else shape with scale_hours"
            )
        if "house" in self.keys_given() and self.copy_cost is not None:
            raise ValueError("found a copy_cost on a house event, expected it on basic events only")
        return self


class _Document(Section):
    version: int
    top: str = ""
    mission_hours: NonNegative = YEAR_HOURS
    gates: dict[str, Any]
    events: dict[str, Any]


def read_short_form(
    data: dict[str, Any], source: str, study: Study, mission_hours: float | None
) -> TreeBuilder:
    """Return the definitions in a parsed TOML file. `mission_hours` overrides the file's."""
    version = next((value for key, value in data.items() if fold(key) == "version"), None)
    if version not in (VERSION, str(VERSION)):
        found = "no version" if version is None else f"version {quoted(version)}"
        raise InputError(f"{source}: found {found}, expected a fault tree with version = {VERSION}")
    document = _validated(_Document, data, source)
    hours = document.mission_hours if mission_hours is None else mission_hours
    builder, network = TreeBuilder(source, top=document.top), None
    for name, entry in document.gates.items():
        location = f"{source}, gates.{name[:60]}"
        gate = _validated(_GateEntry, entry, location)
        kind = next(kind for kind in _KINDS if kind in gate.keys_given())
        inputs = gate.of if kind == "at_least" else getattr(gate, kind)
        builder.define(name, Gate(kind, inputs, gate.at_least), location, gate.label)
    for name, entry in document.events.items():
        location = f"{source}, events.{name[:60]}"
        if not isinstance(entry, dict):
            entry = {"house" if str(entry).lower() in ("true", "false") else "probability": entry}
        event = _validated(_EventEntry, entry, location)
        if "study" in event.keys_given():
            network = network or study_network(study)
            node, value = _probability_in(network, event.study, location)
            if node in _CONDITIONS:
                builder.copy_costs[name] = NEVER
        else:
            value = _value(event, hours)
        if event.keys_given() & {"rate_per_hour", "shape"}:
            builder.mission_hours = hours
        if event.copy_cost is not None:
            builder.copy_costs[name] = copy_cost(event.copy_cost, f"{location}.copy_cost")
        builder.define(name, value, location, event.label)
    return builder


def _validated(section: type[Section], entry: object, location: str) -> Any:
    try:
        return section.model_validate(entry)
    except ValidationError as error:
        raise InputError(f"{location}: {explain(error)}") from None


def _value(event: _EventEntry, hours: float) -> bool | float:
    """Return the state of a house event, or the probability of a basic event within `hours`."""
    if "house" in event.keys_given():
        return event.house
    if "rate_per_hour" in event.keys_given():
        return -math.expm1(-event.rate_per_hour * hours)
    if "shape" in event.keys_given():
        return failure_probability(hours, event.scale_hours, event.shape)
    return event.probability


def _probability_in(network: Network, condition: str, location: str) -> tuple[str, float]:
    """Return the node in ``node=state``, and the probability of that state."""
    node, state = pair(condition, location, '"node=state"')
    try:
        node, state = evidence({node: state}, network.states).popitem()
    except InputError as error:
        raise InputError(f"{location}: {error}") from None
    return node, min(float(joint(network, [node])[network.states[node].index(state)]), 1.0)
