"""The schema gives a study's keys and their ranges. The default values are in ``defaults/``."""

import functools
import html
import itertools
import tomllib
from collections import Counter
from collections.abc import Mapping
from importlib.resources import files
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationError, field_validator, model_validator

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError, listing
from quaysim.base.notebook import folded, panel, text_table
from quaysim.reading.names import find, match
from quaysim.reading.options import Input
from quaysim.reading.section import Section
from quaysim.terminal import nodes
from quaysim.terminal.maintenance import PmEffects
from quaysim.terminal.study.dotted import differences, nested
from quaysim.terminal.study.experiment import ExperimentSettings
from quaysim.terminal.study.factors import StudyFactor, checked_factors
from quaysim.terminal.study.fleets import Fleet, QuayCranes, Vehicles, YardCranes
from quaysim.terminal.study.merging import explain, merge
from quaysim.terminal.study.names import UserNames
from quaysim.terminal.study.numbers import code_of_number
from quaysim.terminal.study.planning import Costs, Schedule, Spares
from quaysim.terminal.study.provenance import MAX_ENTRIES, Provenance
from quaysim.terminal.study.timeline import TimelineSettings
from quaysim.terminal.study.values import Share, by_state, distribution
from quaysim.terminal.study.weather import WeatherSettings

VERSION = 1
MAX_WINDOWS_IN_MEMORY = 10_000_000


def _ascending(cuts: tuple[float, ...]) -> tuple[float, ...]:
    if not all(below < above for below, above in itertools.pairwise((0, *cuts))):
        raise ValueError(f"found {list(cuts)}, expected rising numbers above 0")
    if not 0 < len(cuts) < nodes.MAX_STATES:
        raise ValueError(f"found {len(cuts)} numbers, expected 1 to {nodes.MAX_STATES - 1}")
    return cuts


Pair = Annotated[tuple[Share, Share], AfterValidator(_ascending)]
#: A node changes state at these thresholds, which are one fewer than its states.
Limits = Annotated[tuple[Share, ...], AfterValidator(_ascending)]


class RunSettings(Section):
    seed: int = Field(ge=0, lt=2**63)
    window_hours: float = Field(ge=0.1, le=720)
    warmup_hours: float = Field(ge=0, le=720)
    time_law: Literal["lognormal", "gamma"]
    windows: int = Field(ge=1, le=MAX_WINDOWS_IN_MEMORY)
    scenario_windows: int = Field(ge=1, le=1_000_000)


class NetworkSettings(Section):
    model: Literal["complete", "base"]
    reading: Literal["printed", "as-run"]


Ageing = Literal["adjusted-weibull", "kijima1", "kijima2"]


class Maintenance(Section):
    effect: Ageing
    age_removed: Annotated[dict[str, Share], by_state(nodes.PM_LEVELS)]
    shape_effect: Annotated[dict[str, Share], by_state(nodes.PM_LEVELS)]

    @property
    def effects(self) -> PmEffects:
        return PmEffects(self.age_removed, self.shape_effect)


class Availability(Section):
    base: Annotated[dict[str, Limits], by_state(nodes.FLEETS)]
    complete: Annotated[dict[str, Limits], by_state(nodes.FLEETS)]
    softness: float = Field(ge=0.0001, le=0.5)


class Operators(Section):
    staffed: Annotated[dict[str, Share], by_state(nodes.FALLING)]


class Cuts(Section):
    method: Literal["fixed", "quantile", "cluster"]
    quantiles: Pair
    qc_delay: Limits
    ht_delay_empty: Limits
    ht_delay_loaded: Limits
    yc_delay: Limits
    total_delay: Limits


class Audit(Section):
    tolerance: float = Field(gt=0, lt=1)
    confidence: float = Field(ge=0.5, lt=1)
    prior_windows: float = Field(gt=0, le=1e9)
    extra_parents: int = Field(ge=0, le=4)
    target: str
    availability: Literal["window", "long_run"]
    vehicle_downtime: Literal["empty_leg", "both_legs"]

    @property
    def readings(self) -> tuple[str, ...]:
        """Return the readings of the thesis that take the place of the usual measures."""
        chosen = {
            nodes.LONG_RUN: self.availability == "long_run",
            nodes.BOTH_LEGS: self.vehicle_downtime == "both_legs",
        }
        return tuple(name for name in chosen if chosen[name])


class Scenario(Section):
    name: str = Field(min_length=1, max_length=200)
    given: dict[str, str] = Field(default_factory=dict)


class Study(Section):
    """A study holds every input of a run, validated and immutable. See `quaysim.load_study`."""

    version: int = Field(ge=1, le=VERSION)
    run: RunSettings
    network: NetworkSettings
    qc: QuayCranes
    ht: Vehicles
    yc: YardCranes
    maintenance: Maintenance
    availability: Availability
    operators: Operators
    priors: dict[str, dict[str, Share]]
    weather: WeatherSettings
    factor: Annotated[dict[str, StudyFactor], AfterValidator(checked_factors)]
    cuts: Cuts
    names: UserNames
    audit: Audit
    input: Input
    timeline: TimelineSettings
    experiment: ExperimentSettings
    costs: Costs
    schedule: Schedule
    spares: Spares
    provenance: dict[str, Provenance] = Field(max_length=MAX_ENTRIES)
    scenario: tuple[Scenario, ...] = Field(max_length=500)

    @field_validator("priors")
    @classmethod
    def _distributions(cls, priors: dict[str, dict[str, float]]) -> dict[str, dict[str, float]]:
        checked = {}
        for name, table in priors.items():
            node = match(name, nodes.ROOTS, "root node")
            states = nodes.ROOTS[node]
            found = {match(state, states, f"state of {node}"): p for state, p in table.items()}
            try:
                checked[node] = distribution({state: found.get(state, 0.0) for state in states})
            except ValueError as error:
                raise ValueError(f"{node}: {error}") from None
        return {node: checked[node] for node in nodes.ROOTS}

    @field_validator("scenario")
    @classmethod
    def _distinct_names(cls, scenarios: tuple[Scenario, ...]) -> tuple[Scenario, ...]:
        for name, count in Counter(scenario.name for scenario in scenarios).items():
            if count > 1:
                raise ValueError(f"{count} scenarios are named {name!r}, expected distinct names")
        return scenarios

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        for node, limits in self.limits.items():
            if len(names := self.names.states.get(node, ())) not in (0, len(limits) + 1):
                raise ValueError(
                    f"names.states.{node}: found {len(names)} names, expected {len(limits) + 1}: "
                    f"one more than the cuts in {self.limits_key(node)}"
                )
        for name, factor in self.factor.items():
            for state in factor.prior:
                self.under({name: state})
        return self

    @property
    def fleets(self) -> dict[str, Fleet]:
        return {"qc": self.qc, "ht": self.ht, "yc": self.yc}

    @property
    def roots(self) -> dict[str, dict[str, float]]:
        """Return the prior of each root node of the study's model, with the factors last."""
        built_in = nodes.states_of(self.network.model)
        return {
            **{root: prior for root, prior in self.priors.items() if root in built_in},
            **{name: factor.prior for name, factor in self.factor.items()},
        }

    @property
    def joint_weather(self) -> Floats | None:
        """Return the chance of each combination of weather, or None if the variables are independent."""
        return self.weather.joint(self.priors)

    @property
    def states(self) -> dict[str, tuple[str, ...]]:
        """Return the model's nodes with their states. A measured node's best state comes first."""
        return {
            **{root: tuple(prior) for root, prior in self.roots.items()},
            **nodes.states_of(self.network.model),
            **{
                node: self.names.states.get(node) or nodes.usual_states(node, len(limits) + 1)
                for node, limits in self.limits.items()
            },
        }

    @property
    def limits(self) -> dict[str, tuple[float, ...]]:
        """Return the rising thresholds at which each measured node changes state."""
        availability = getattr(self.availability, self.network.model)
        return {
            **{f"{fleet}_availability": limits for fleet, limits in availability.items()},
            **{node: getattr(self.cuts, node) for node in nodes.DELAYS},
        }

    def limits_key(self, node: str) -> str:
        """Return the key that holds a measured node's thresholds."""
        fleet = node.removesuffix("_availability")
        return f"cuts.{node}" if node == fleet else f"availability.{self.network.model}.{fleet}"

    def evidence(
        self, given: Mapping[str, str] | None, states: Mapping[str, tuple[str, ...]] | None = None
    ) -> dict[str, str]:
        """Return evidence as the study, or a network with these `states`, spells it.

        The evidence may use the user's names for nodes and states, or quaysim's, or the labels of
        a report: speeds such as 70-100% for `qc_efficiency`, and ranges such as "25% or more".
        A measurement, such as 14 for the wind, stands for the state into which it falls.
        """
        states = self.states if states is None else states
        found: dict[str, str] = {}
        for name, state in (given or {}).items():
            if self.names.our_node(name) in states:
                name = self.names.our_node(name)
            ours = self.names.our_state(name, state)
            state = ours if ours in states.get(name, nodes.STATES.get(name.lower(), ())) else state
            state = self._state_of_label(name, state, states)
            if found.setdefault(name, state) != state:
                raise InputError(f"{name} is given as both {found[name]} and {state}")
        return nodes.evidence(found, states, bands=True)

    def _state_of_label(self, name: str, label: str, states: Mapping[str, tuple[str, ...]]) -> str:
        """Return the state that a number falls into, or whose range has this label, or else the label."""
        node = find(name, nodes.STATES)
        if node is None or node not in states or find(label, states[node]):
            return label
        labels = nodes.range_labels(node, self.limits[node]) if node in self.limits else []
        ranges, typed = list(map(nodes.folded_range, labels)), nodes.folded_range(str(label))
        code = (
            ranges.index(typed)
            if typed in ranges
            else code_of_number(node, label, self.limits, self.input)
        )
        if code is None:
            return label
        if states[node] != self.states.get(node):
            raise InputError(
                f"{node}={label}: the network's states, {listing(states[node])}, are not the study's, "
                "so their thresholds are unknown; name a state, or give the network's own study"
            )
        if node in nodes.DELAYS and self.cuts.method != "fixed":
            raise InputError(
                f"{node}={label}: the thresholds are still to be found, since cuts.method is "
                f"{self.cuts.method!r}; expected the name of a state"
            )
        return states[node][code]

    def under(self, given: Mapping[str, str]) -> Self:
        """Return the study without factors, changed as their given states change it."""
        if not self.factor:
            return self
        held = {name: given[name] for name in self.factor if name in given}
        data: dict[str, Any] = self.model_dump() | {"factor": {}}
        for name, state in held.items():
            data = merge(data, nested(self.factor[name].changes(state)))
        try:
            return self.model_validate(data)
        except ValidationError as error:
            keys = " with ".join(f"factor.{name}.set.{state}" for name, state in held.items())
            raise InputError(f"{keys}: {explain(error)}") from None

    def with_cuts(self, cuts: Mapping[str, tuple[float, ...]]) -> Self:
        """Return the same study with these thresholds fixed."""
        fixed = self.cuts.model_copy(update={**cuts, "method": "fixed"})
        return self.model_copy(update={"cuts": fixed})

    def _repr_html_(self) -> str:
        counts = (
            f"{fleet.count} {nodes.FLEET_NAMES[name]}s" for name, fleet in self.fleets.items()
        )
        changes = differences(*(study.model_dump(mode="json") for study in (self, default_study())))
        return panel(
            f"Study of the {self.network.model} model, with {', '.join(counts)}",
            text_table(["changed key", "value", "default"], changes)
            if changes
            else "<p>Every key is at its default.</p>",
            folded("All keys", f"<pre>{html.escape(self.to_toml())}</pre>"),
        )

    def to_toml(self) -> str:
        """Return the study with every key spelled out. Loading the text gives an equal study."""
        import tomlkit

        return tomlkit.dumps(self.model_dump(mode="json"))


@functools.cache
def default_text() -> str:
    """Return the default study as TOML, with its comments."""
    folder = files("quaysim.terminal.study") / "defaults"
    parts = ("terminal", "provenance", "input", "timeline", "experiment", "planning", "scenarios")
    return "\n".join((folder / f"{part}.toml").read_text("utf-8") for part in parts)


@functools.cache
def default_study() -> Study:
    """Return the default study. All callers share it, so users get their own from `load_study`."""
    return Study.model_validate(tomllib.loads(default_text()))
