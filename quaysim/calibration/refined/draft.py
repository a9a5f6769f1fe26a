"""The graph of the refined network, with each window's state of every new node."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.bn.network import Network, Table
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.refined.capacity import LOADS, Dependence
from quaysim.calibration.refined.scales import JUST_ABOVE_ZERO, Scale, scale_of
from quaysim.terminal import nodes
from quaysim.terminal.nodes import TIME_OF_YEAR, fine_node
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import state_codes

_QUARTERS = ("first_quarter", "second_quarter", "third_quarter", "fourth_quarter")

#: The most states of each kind of node, at full resolution.
_COUNTS = {
    "availability": 14,
    "more_when_working": 4,
    "qc_speed": 16,
    "ht_speed": 5,
    "yc_speed": 5,
    "qc_capacity": 20,
    "ht_capacity": 9,
    "yc_capacity": 16,
    "total_delay": 13,
    "qc_delay": 8,
    "ht_delay_empty": 10,
    "ht_delay_loaded": 6,
    "yc_delay": 10,
}
_OWN_DELAYS = {"qc": "qc_delay", "ht": "ht_delay_empty", "yc": "yc_delay"}
_FLOW = ("total_delay", "qc_delay", "ht_delay_loaded")
#: A slower unit and a missing one need not cost alike, so speed enters capacity to a fitted power.
_POWERS = (1.0, 0.8, 1.25, 1.5)
#: The same for staffing in the yard: a crane that breaks down holds up a vehicle, and one without
#: a driver does not.
_STAFFING_POWERS = (0.0, -0.4, -0.2, 0.2)
#: A node gets fine states if this share of the windows with its state also have its value.
_VALUED = 0.9


@dataclass(frozen=True)
class Design:
    """What can be given up to make the network smaller."""

    resolution: float  # the share of `_COUNTS` that is used
    seasons: bool
    #: Whether availabilities depend on each other, as they do when small fleets take turns at PM.
    linked: bool
    extra_parents: Sequence[tuple[str, str]] = ()  # each as parent and measured node


class Draft:
    """Availability and staffing give the units at work, and with their speed a fleet's capacity.

    The three capacities set the throughput, and so the total delay. How long each fleet waits then
    follows from its own state and from that throughput.
    """

    def __init__(
        self,
        base: Network,
        seen: Observations,
        study: Study,
        fleets: Mapping[str, tuple[Dependence, Dependence]],
        design: Design,
    ) -> None:
        self._seen, self._study, self._design = seen, study, design
        self.states, self._codes = dict(base.states), dict(seen.codes)
        self._tables = {n: table for n, table in base.tables.items() if n not in nodes.MEASURED}
        #: The nodes whose tables are to be fitted.
        self.parents: dict[str, list[str]] = {}
        #: The nodes whose neighbouring states are alike, and from which state on.
        self.ordered = dict.fromkeys([*nodes.MEASURED, "busyness", "storage"], 0)
        #: For each measured node, its fine node if it has one, and else itself.
        self.finest: dict[str, str] = {}

        plan = [node for node in nodes.PM_NODES if node in base.states]
        plan += self._seasons() if plan and design.seasons and TIME_OF_YEAR in seen.values else []
        own, smaller = {}, list[str]()
        for fleet in sorted(nodes.FLEETS, key=lambda fleet: study.fleets[fleet].count):
            own[fleet] = self._fleet(fleet, [f"{fleet}_age", *plan, *smaller], *fleets[fleet])
            smaller = [f"{fleet}_availability"] if plan and design.linked else []
        qc, ht, yc = (f"{fleet}_capacity" for fleet in nodes.FLEETS)
        self._measured("total_delay", [qc, ht, yc], nodes.DELAYS[:-1])
        total = self.finest["total_delay"]
        self._measured("ht_delay_empty", [*own["ht"], total])
        self._measured("yc_delay", [*own["yc"], total])
        # Where vehicles can be slowed, the time that this adds to the loaded leg is delay too.
        slowed = "ht_speed" if "ht_speed" in self.states else "total_delay"
        self._measured("ht_delay_loaded", [qc, ht, yc, slowed])
        self._measured("qc_delay", [qc, ht, total, "ht_delay_loaded"])
        for parent, node in design.extra_parents:
            self.parents[self.finest[node]].append(parent)

    @property
    def seen(self) -> Observations:
        return Observations(self.states, self._codes, self._seen.weight)

    def shape(self, node: str) -> list[int]:
        return [len(self.states[member]) for member in (*self.parents[node], node)]

    def entries(self, fitted: Sequence[str] | None = None) -> int:
        """Of these nodes' tables, or of all."""
        if fitted is not None:
            return sum(math.prod(self.shape(node)) for node in fitted)
        return self.entries(list(self.parents)) + sum(t.values.size for t in self._tables.values())

    def network(self, values: Mapping[str, Floats]) -> Network:
        fitted = {n: Table(n, tuple(parents), values[n]) for n, parents in self.parents.items()}
        return Network(self.states, {node: (self._tables | fitted)[node] for node in self.states})

    def _seasons(self) -> list[str]:
        """All units grow older through the maintenance year, so the fleets fail more together."""
        count = len(_QUARTERS)
        self.states[TIME_OF_YEAR] = _QUARTERS
        self._codes[TIME_OF_YEAR] = (self._seen.values[TIME_OF_YEAR] * count).astype(np.int64)
        self._tables[TIME_OF_YEAR] = Table(TIME_OF_YEAR, (), np.full(count, 1 / count))
        return [TIME_OF_YEAR]

    def _fleet(
        self, fleet: str, causes: list[str], staffing: Dependence, speed: Dependence
    ) -> list[str]:
        """Add a fleet's nodes. Returns those that make up its capacity."""
        node, outcomes = f"{fleet}_availability", [_OWN_DELAYS[fleet], *_FLOW]
        available, edges = self._measured(node, causes, outcomes)
        self._past_coarse(f"{fleet}_effective_availability", node)
        own, working = [self.finest[node]], available * staffing.at(self._seen)
        if staffing.parents:
            # With the availability's own edges, nothing is lost while the fleet is fully staffed.
            kept = [JUST_ABOVE_ZERO, *edges]
            count = len(kept) + 1 + self._count("more_when_working")
            self._add(f"{fleet}_working", working, self._scale(working, outcomes, count, kept))
            self.parents[f"{fleet}_working"] = [*own, *staffing.parents]
            own = [f"{fleet}_working"]

        name, pace = f"{fleet}_speed", speed.at(self._seen)
        loads = [node for node in LOADS[fleet] if node in speed.parents]
        if (unloaded := speed.without(loads)).parents:
            values, least = unloaded.at(self._seen), unloaded.values.min()
            kept = [JUST_ABOVE_ZERO if least == 0 else float(unloaded.values.mean())]
            scale = self._scale(values, outcomes, self._count(name), kept)
            self._add(name, values, scale)
            self._rule(name, unloaded.parents, scale.codes(unloaded.values))
            own.append(name)
        own += loads

        name = f"{fleet}_capacity"
        options = [working * pace**power for power in (_POWERS if speed.parents else [1])]
        self.parents[name] = list(own)
        if fleet == "yc" and "yc_operators" in staffing.parents:
            short = self._codes["yc_operators"] == nodes.FALLING.index("medium")
            staffed = np.where(short & (working > 0), staffing.at(self._seen), 1)
            capacity, _ = self._most_telling(name, options)
            options = [capacity * staffed**power for power in _STAFFING_POWERS]
            self.parents[name].append("yc_operators")
        self._add(name, *self._most_telling(name, options))
        return own

    def _most_telling(self, name: str, options: list[Floats]) -> tuple[Floats, Scale]:
        scales = [self._scale(v, _FLOW, self._count(name), [JUST_ABOVE_ZERO]) for v in options]
        return min(zip(options, scales, strict=True), key=lambda option: option[1].entropy)

    def _measured(
        self, node: str, parents: list[str], outcomes: Sequence[str] = ()
    ) -> tuple[Floats, Sequence[float]]:
        """Add a measured node, behind fine states if it can have them. Returns values and edges."""
        study, stated, cuts = self._study, self._codes[node], self._study.limits[node]
        values = self._seen.values.get(node, np.full(len(stated), np.nan))
        if np.isnan(values[stated != MISSING]).mean() > 1 - _VALUED:
            bounds = np.array([0, *cuts, 1])
            middles = (bounds[:-1] + bounds[1:]) / 2
            self.finest[node], self.parents[node] = node, parents
            by_state = middles if node in nodes.DELAYS else middles[::-1]
            return np.where(stated == MISSING, np.nan, by_state[stated]), cuts
        name, count = fine_node(node), self._count(node if node in nodes.DELAYS else "availability")
        scale = self._scale(values, outcomes, count, cuts, evenly=True)
        self._add(name, values, scale)
        self._rule(node, [name], state_codes(study, node, np.array([0, *scale.edges])))
        self.finest[node], self.parents[name] = name, parents
        return values, scale.edges.tolist()

    def _past_coarse(self, child: str, node: str) -> None:
        """Let a rule read a node's fine states. It says the same, and inference is much quicker."""
        table, fine = self._tables.get(child), self.finest[node]
        if table is not None and node in table.parents and fine != node:
            coarse = self._tables[node].values.argmax(axis=1)
            parents = tuple(fine if parent == node else parent for parent in table.parents)
            values = table.values.take(coarse, table.parents.index(node))
            self._tables[child] = Table(child, parents, values)

    def _count(self, kind: str) -> int:
        return max(round(_COUNTS[kind] * self._design.resolution), 2)

    def _scale(
        self,
        values: Floats,
        outcomes: Sequence[str],
        count: int,
        kept: Sequence[float],
        evenly: bool = False,
    ) -> Scale:
        codes = [self._codes[outcome] for outcome in dict.fromkeys(outcomes)]
        return scale_of(values, self._seen.weight, codes, count, kept, evenly)

    def _add(self, name: str, values: Floats, scale: Scale) -> None:
        self.states[name], self._codes[name] = scale.states, scale.codes(values)
        self.ordered[name] = int(scale.edges[0] == JUST_ABOVE_ZERO)  # a stop is like nothing else

    def _rule(self, name: str, parents: Sequence[str], codes: Ints) -> None:
        self._tables[name] = Table(name, tuple(parents), np.eye(len(self.states[name]))[codes])
