"""This builds the graph of the refined network, and finds each window's state of every new node."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.bn.network import Network, Table
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.refined.capacity import LOADS, Dependence
from quaysim.calibration.refined.discretisation import JUST_ABOVE_ZERO, Discretisation, discretise
from quaysim.terminal import nodes
from quaysim.terminal.nodes import CRANES_SHORT_STAFFED, TIME_OF_YEAR, fine_node
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import state_codes

_QUARTERS = ("first_quarter", "second_quarter", "third_quarter", "fourth_quarter")

#: Each kind of node has at most this many states, at full resolution.
_MOST_STATES = {
    "availability": 14,
    "more_when_working": 4,
    "qc_speed": 16,
    "ht_speed": 5,
    "yc_speed": 5,
    "qc_capacity": 20,
    "ht_capacity": 11,
    "yc_capacity": 16,
    "total_delay": 13,
    "qc_delay": 8,
    "ht_delay_empty": 10,
    "ht_delay_loaded": 6,
    "yc_delay": 10,
}
_FLEET_DELAYS = {"qc": "qc_delay", "ht": "ht_delay_empty", "yc": "yc_delay"}
_FLOW_DELAYS = ("total_delay", "qc_delay", "ht_delay_loaded")
#: A slower unit and a missing one need not cost alike, so speed enters capacity to a fitted power.
_SPEED_POWERS = (1.0, 0.8, 1.25, 1.5)
#: So does staffing in the yard, since a crane that breaks down holds up a vehicle, and one without
#: a driver does not.
_STAFFING_POWERS = (0.0, -0.4, -0.2, 0.2)
#: Cranes without drivers and slow cranes may have the same capacity, and yet not the same delay.
_CRANE_CREWS = ("qc_operators", "yc_operators")
#: A node gets fine states if this share of the windows with its state also have its value.
_SHARE_WITH_VALUES = 0.9


@dataclass(frozen=True)
class GraphOptions:
    """These options say what the graph includes. Each can be given up to make it smaller.

    Attributes:
        resolution: The share of `_MOST_STATES` that is used.
        seasons: Whether availabilities depend on the time of year.
        linked: Whether availabilities depend on each other, as when small fleets take turns at PM.
        crews: Whether the total delay depends on the cranes' operators, beyond their capacities.
        extra_parents: Further edges, each as a user's node and a measured node.
    """

    resolution: float
    seasons: bool
    linked: bool
    crews: bool = False
    extra_parents: Sequence[tuple[str, str]] = ()


class RefinedGraph:
    """Availability and staffing give the units at work, and with their speed a fleet's capacity.

    The three capacities set the throughput, and so the total delay. How long each fleet waits then
    follows from its own state and from that throughput.

    Attributes:
        observed: The windows, which gain their states of each node as it is added.
        parents: The parents of each node whose CPT is to be fitted.
        ordered: The nodes whose neighbouring states are alike, and from which state on.
        finest: For each measured node, its fine node if it has one, and else the node itself.
    """

    def __init__(
        self,
        base: Network,
        observed: Observations,
        study: Study,
        fleets: Mapping[str, tuple[Dependence, Dependence]],
        options: GraphOptions,
    ) -> None:
        self._study, self.options = study, options
        self.states, self._codes = dict(base.states), dict(observed.codes)
        self.observed = replace(observed, states=self.states, codes=self._codes)
        self._tables = {n: table for n, table in base.tables.items() if n not in nodes.MEASURED}
        self.parents: dict[str, list[str]] = {}
        self.ordered = dict.fromkeys([*nodes.MEASURED, "busyness", "storage"], 0)
        self.finest: dict[str, str] = {}

        plan = [node for node in nodes.PM_NODES if node in base.states]
        if plan and options.seasons and TIME_OF_YEAR in observed.values:
            self._add_seasons()
            plan.append(TIME_OF_YEAR)
        inputs, smaller_fleet = {}, list[str]()
        for fleet in sorted(nodes.FLEETS, key=lambda fleet: study.fleets[fleet].count):
            causes = [f"{fleet}_age", *plan, *smaller_fleet]
            inputs[fleet] = self._add_fleet(fleet, causes, *fleets[fleet])
            smaller_fleet = [f"{fleet}_availability"] if plan and options.linked else []
        qc, ht, yc = (f"{fleet}_capacity" for fleet in nodes.FLEETS)
        has_crews = options.crews and self.states.keys() >= set(_CRANE_CREWS)
        crews = [self._add_crane_staffing()] if has_crews else []
        self._add_measured("total_delay", [qc, ht, yc, *crews], nodes.DELAYS[:-1])
        total = self.finest["total_delay"]
        self._add_measured("ht_delay_empty", [*inputs["ht"], total])
        self._add_measured("yc_delay", [*inputs["yc"], total])
        # Where vehicles can be slowed, the time that this adds to the loaded leg is delay too.
        slowed = "ht_speed" if "ht_speed" in self.states else "total_delay"
        self._add_measured("ht_delay_loaded", [qc, ht, yc, slowed])
        self._add_measured("qc_delay", [qc, ht, total, "ht_delay_loaded"])
        for parent, node in options.extra_parents:
            self.parents[self.finest[node]].append(parent)

    def shape(self, node: str) -> list[int]:
        """Return the shape of a CPT that is to be fitted."""
        return [len(self.states[member]) for member in (*self.parents[node], node)]

    def entries(self, fitted: Sequence[str] | None = None) -> int:
        """Return the number of entries in the CPTs of these nodes, or of all nodes."""
        if fitted is not None:
            return sum(math.prod(self.shape(node)) for node in fitted)
        return self.entries(list(self.parents)) + sum(t.values.size for t in self._tables.values())

    def network(self, values: Mapping[str, Floats]) -> Network:
        """Return the network whose fitted CPTs have these values."""
        fitted = {n: Table(n, tuple(parents), values[n]) for n, parents in self.parents.items()}
        return Network(self.states, {node: (self._tables | fitted)[node] for node in self.states})

    def _add_seasons(self) -> None:
        """Add the time of year. All units age through it, so the fleets fail more together."""
        count = len(_QUARTERS)
        self.states[TIME_OF_YEAR] = _QUARTERS
        self._codes[TIME_OF_YEAR] = (self.observed.values[TIME_OF_YEAR] * count).astype(np.int64)
        self._tables[TIME_OF_YEAR] = Table(TIME_OF_YEAR, (), np.full(count, 1 / count))

    def _add_crane_staffing(self) -> str:
        """Add which cranes lack operators, and return that node. Four states do for the two's nine."""
        is_short = np.array(nodes.FALLING) != "high"
        rule = is_short[:, None] + 2 * is_short
        quay, yard = (self._codes[node] for node in _CRANE_CREWS)
        is_known = (quay != MISSING) & (yard != MISSING)
        self.states[CRANES_SHORT_STAFFED] = ("neither", "quay", "yard", "both")
        self._codes[CRANES_SHORT_STAFFED] = np.where(is_known, rule[quay, yard], MISSING)
        self._add_rule(CRANES_SHORT_STAFFED, _CRANE_CREWS, rule)
        return CRANES_SHORT_STAFFED

    def _add_fleet(
        self, fleet: str, causes: list[str], staffing: Dependence, speed: Dependence
    ) -> list[str]:
        """Add a fleet's nodes, and return those that make up its capacity."""
        node, outcomes = f"{fleet}_availability", [_FLEET_DELAYS[fleet], *_FLOW_DELAYS]
        available, edges = self._add_measured(node, causes, outcomes)
        self._use_fine_parent(f"{fleet}_effective_availability", node)
        inputs, working = [self.finest[node]], available * staffing.at(self.observed)
        if staffing.parents:
            # With the availability's own edges, nothing is lost while the fleet is fully staffed.
            fixed_edges = [JUST_ABOVE_ZERO, *edges]
            count = len(fixed_edges) + 1 + self._state_count("more_when_working")
            name = f"{fleet}_working"
            self._add_node(name, working, self._discretise(working, outcomes, count, fixed_edges))
            self.parents[name] = [*inputs, *staffing.parents]
            inputs = [name]

        name, pace = f"{fleet}_speed", speed.at(self.observed)
        loads = [node for node in LOADS[fleet] if node in speed.parents]
        if (unloaded := speed.without(loads)).parents:
            values, least = unloaded.at(self.observed), unloaded.values.min()
            fixed_edges = [JUST_ABOVE_ZERO if least == 0 else float(unloaded.values.mean())]
            binning = self._discretise(values, outcomes, self._state_count(name), fixed_edges)
            self._add_node(name, values, binning)
            self._add_rule(name, unloaded.parents, binning.codes(unloaded.values))
            inputs.append(name)
        inputs += loads

        name = f"{fleet}_capacity"
        candidates = [working * pace**power for power in (_SPEED_POWERS if speed.parents else [1])]
        self.parents[name] = list(inputs)
        if fleet == "yc" and "yc_operators" in staffing.parents:
            understaffed = self._codes["yc_operators"] == nodes.FALLING.index("medium")
            staffed = np.where(understaffed & (working > 0), staffing.at(self.observed), 1)
            capacity, _ = self._most_informative(name, candidates)
            candidates = [capacity * staffed**power for power in _STAFFING_POWERS]
            self.parents[name].append("yc_operators")
        self._add_node(name, *self._most_informative(name, candidates))
        return inputs

    def _most_informative(
        self, name: str, candidates: list[Floats]
    ) -> tuple[Floats, Discretisation]:
        """Return the candidate values that say most about the flow, and their discretisation."""
        count = self._state_count(name)
        binnings = [self._discretise(v, _FLOW_DELAYS, count, [JUST_ABOVE_ZERO]) for v in candidates]
        return min(zip(candidates, binnings, strict=True), key=lambda pair: pair[1].entropy)

    def _add_measured(
        self, node: str, parents: list[str], outcomes: Sequence[str] = ()
    ) -> tuple[Floats, Sequence[float]]:
        """Add a measured node, with fine states if it can have them. Return its values and edges."""
        study, stated, cuts = self._study, self._codes[node], self._study.limits[node]
        values = self.observed.values.get(node, np.full(len(stated), np.nan))
        if np.isnan(values[stated != MISSING]).mean() > 1 - _SHARE_WITH_VALUES:
            bounds = np.array([0, *cuts, 1])
            middles = (bounds[:-1] + bounds[1:]) / 2
            self.finest[node], self.parents[node] = node, parents
            by_state = middles if node in nodes.DELAYS else middles[::-1]
            return np.where(stated == MISSING, np.nan, by_state[stated]), cuts
        name = fine_node(node)
        count = self._state_count(node if node in nodes.DELAYS else "availability")
        binning = self._discretise(values, outcomes, count, cuts, evenly=True)
        self._add_node(name, values, binning)
        self._add_rule(node, [name], state_codes(study, node, np.array([0, *binning.edges])))
        self.finest[node], self.parents[name] = name, parents
        return values, binning.edges.tolist()

    def _use_fine_parent(self, child: str, node: str) -> None:
        """Let a rule read a node's fine states. It says the same, and inference is much quicker."""
        table, fine = self._tables.get(child), self.finest[node]
        if table is not None and node in table.parents and fine != node:
            coarse = self._tables[node].values.argmax(axis=1)
            parents = tuple(fine if parent == node else parent for parent in table.parents)
            values = table.values.take(coarse, table.parents.index(node))
            self._tables[child] = Table(child, parents, values)

    def _state_count(self, kind: str) -> int:
        return max(round(_MOST_STATES[kind] * self.options.resolution), 2)

    def _discretise(
        self,
        values: Floats,
        outcomes: Sequence[str],
        count: int,
        fixed_edges: Sequence[float],
        evenly: bool = False,
    ) -> Discretisation:
        codes = [self._codes[outcome] for outcome in dict.fromkeys(outcomes)]
        return discretise(values, self.observed.weight, codes, count, fixed_edges, evenly)

    def _add_node(self, name: str, values: Floats, binning: Discretisation) -> None:
        """Add an ordered node. If its first state is a full stop, that is like no other state."""
        self.states[name], self._codes[name] = binning.states, binning.codes(values)
        self.ordered[name] = 1 if binning.edges[0] == JUST_ABOVE_ZERO else 0

    def _add_rule(self, name: str, parents: Sequence[str], codes: Ints) -> None:
        """Give a node the deterministic CPT in which its parents' states lead to these codes."""
        self._tables[name] = Table(name, tuple(parents), np.eye(len(self.states[name]))[codes])
