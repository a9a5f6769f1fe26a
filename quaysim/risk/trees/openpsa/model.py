"""The files of an Open-PSA model become gates and events."""

import itertools
from collections.abc import Sequence
from typing import get_args

from quaysim.base.errors import listing, notify, quoted
from quaysim.reading.xml import Element
from quaysim.risk.trees.openpsa import common_cause, elements
from quaysim.risk.trees.openpsa.definitions import EVENTS, Definition, Namespace, definitions
from quaysim.risk.trees.openpsa.elements import body, content, error, expect, truth
from quaysim.risk.trees.openpsa.expressions import Expressions
from quaysim.risk.trees.tree import Gate, Kind, TreeBuilder, fresh_name

_GATES: dict[str, Kind] = {kind.replace("_", ""): kind for kind in get_args(Kind)}
_CONNECTIVES = (*_GATES, "iff", "imply", "cardinality")


def read_openpsa(roots: Sequence[Element], mission_hours: float) -> TreeBuilder:
    """Return the definitions of the one model that these files make together."""
    source = listing(root.source for root in roots)
    unused: list[str] = []
    defined = [d for root in roots for d in definitions(expect(root, ["opsa-mef"]), unused)]
    try:
        parameters = Namespace(d for d in defined if d.kind == "parameter")
        expressions = Expressions(parameters, mission_hours)
        builder = _ModelReader(source, defined, expressions).builder
        idle = [name for name in expressions.values if name not in expressions.used]
        unused += [f"parameter {quoted(name)}" for name in idle]
    finally:  # A misspelt element, or an include, may be the cause of an error.
        if unused:
            notify(f"{source}: not used: {listing(dict.fromkeys(unused))}")
    if expressions.remark:
        notify(expressions.remark)
    if groups := [d.name for d in defined if d.kind == "CCF-group"]:
        notify(f"{source}: common causes are counted, as by scram --ccf: {listing(groups)}")
    builder.mission_hours = mission_hours if expressions.uses_time else None
    return builder


class _ModelReader:
    def __init__(self, source: str, defined: list[Definition], expressions: Expressions) -> None:
        self.builder, self.expressions = TreeBuilder(source), expressions
        events = [d for d in defined if d.kind in EVENTS]
        groups = [d for d in defined if d.kind == "CCF-group"]
        members = [member for group in groups for member in common_cause.members(group)]
        self.events = Namespace(events + members)
        self.taken = set(self.events.by_name)
        self.numbers = itertools.count(1)  # These number the nested formulas, which have no name.
        for event in events:
            label = " ".join(event.element.words("label"))
            self.builder.define(event.name, self.value(event), event.element.place, label)
        for group in groups:
            self.add_group(group)

    def value(self, event: Definition) -> Gate | bool | float:
        if event.kind == "gate":
            return self.gate(body(event.element), event)
        if event.kind == "basic-event":
            return self.expressions.number(body(event.element), event.scope)
        # The format makes a house event false unless it says otherwise.
        return bool(content(event.element)) and truth(expect(body(event.element), ["constant"]))

    def gate(self, formula: Element, owner: Definition) -> Gate:
        """Return the gate for a formula. Connectives that are no kind of gate are built from several."""
        if formula.tag not in _CONNECTIVES:
            return Gate("or", (self.input(formula, owner),))
        inputs = tuple(self.input(child, owner) for child in formula.children)
        if formula.tag in _GATES:
            k = elements.whole_number(formula, "min") if formula.tag == "atleast" else 0
            return Gate(_GATES[formula.tag], inputs, k)

        def inner(value: Gate | bool) -> str:
            return self.unnamed(value, formula, owner)

        if formula.tag == "iff":  # It is true when an even number of its inputs are false.
            odd = Gate("xor", inputs)
            return odd if len(inputs) % 2 else Gate("not", (inner(odd),))
        if formula.tag == "imply":
            if len(inputs) != 2:
                raise error(formula, f"found {len(inputs)} inputs to 'imply', expected two")
            return Gate("or", (inner(Gate("not", inputs[:1])), inputs[1]))
        low, high = (elements.whole_number(formula, key) for key in ("min", "max"))
        if not 0 <= low <= min(high, len(inputs)):
            raise error(
                formula, f"found {low} to {high} of {len(inputs)}, expected a possible range"
            )
        enough = Gate("at_least", inputs, low) if low else True
        if high >= len(inputs):
            return enough if isinstance(enough, Gate) else Gate("or", (inner(enough),))
        few = Gate("not", (inner(Gate("at_least", inputs, high + 1)),))
        return Gate("and", (inner(enough), inner(few))) if low else few

    def input(self, formula: Element, owner: Definition) -> str:
        """Return the name of the event that a formula stands for."""
        expect(formula, (*_CONNECTIVES, "constant", "event", *EVENTS))
        if formula.tag in _CONNECTIVES:
            return self.unnamed(self.gate(formula, owner), formula, owner)
        if formula.tag == "constant":
            return self.unnamed(truth(formula), formula, owner)
        return self.events.resolve(elements.childless(formula), owner.scope)

    def unnamed(self, value: Gate | bool, formula: Element, owner: Definition) -> str:
        """Define a nested formula or constant under a new name, and return that name."""
        name = fresh_name(f"{owner.name[:60]}_{next(self.numbers)}", self.taken)
        self.builder.define(name, value, formula.place)
        return name

    def add_group(self, group: Definition) -> None:
        """Make each member an OR gate over its causes, which are named as in SCRAM: ``[a b]``."""
        causes: dict[str, list[str]] = {member.name: [] for member in common_cause.members(group)}
        for together, probability in common_cause.causes(group, self.expressions):
            if len(inside := " ".join(together)) > 100:
                inside = f"{group.name[:60]} {next(self.numbers)}"
            name = fresh_name(f"[{inside}]", self.taken)
            self.builder.define(name, probability, group.element.place)
            for member in together:
                causes[member].append(name)
        for member, names in causes.items():
            self.builder.define(member, Gate("or", tuple(names)), group.element.place)
