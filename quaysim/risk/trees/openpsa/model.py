"""From the files of a model to its gates and events."""

import itertools
from collections.abc import Sequence

from quaysim.base.errors import listing, notify, quoted
from quaysim.reading.xml import Element
from quaysim.risk.trees.openpsa import common_cause
from quaysim.risk.trees.openpsa.definitions import EVENTS, Definition, Names, definitions
from quaysim.risk.trees.openpsa.elements import body, content, error, expect, leaf, truth, whole
from quaysim.risk.trees.openpsa.expressions import Expressions
from quaysim.risk.trees.tree import Draft, Gate, Kind, fresh_name

_GATES: dict[str, Kind] = {
    "and": "and",
    "or": "or",
    "atleast": "at_least",
    "not": "not",
    "xor": "xor",
    "nand": "nand",
    "nor": "nor",
}
_CONNECTIVES = (*_GATES, "iff", "imply", "cardinality")


def read_openpsa(roots: Sequence[Element], mission_hours: float) -> Draft:
    """The one model that these files make together."""
    source = listing(root.source for root in roots)
    unused: list[str] = []
    defined = [definition for root in roots for definition in definitions(root, unused)]
    try:
        expressions = Expressions(Names(d for d in defined if d.kind == "parameter"), mission_hours)
        draft = _Reader(source, defined, expressions).draft
        unused += [
            f"parameter {quoted(p)}" for p in expressions.values if p not in expressions.used
        ]
    finally:  # a misspelt element, or an include, may be the cause of an error
        if unused:
            notify(f"{source}: not used: {listing(dict.fromkeys(unused))}")
    if expressions.remark:
        notify(expressions.remark)
    if groups := [d.name for d in defined if d.kind == "CCF-group"]:
        notify(f"{source}: common causes are counted, as by scram --ccf: {listing(groups)}")
    draft.mission_hours = mission_hours if expressions.uses_time else None
    return draft


class _Reader:
    def __init__(self, source: str, defined: list[Definition], expressions: Expressions) -> None:
        self.draft, self.expressions = Draft(source), expressions
        events = [d for d in defined if d.kind in EVENTS]
        groups = [d for d in defined if d.kind == "CCF-group"]
        self.events = Names(
            [*events, *(m for group in groups for m in common_cause.members(group))]
        )
        self.taken = set(self.events.by_name)
        self.numbers = itertools.count(1)  # for formulas inside formulas, which have no name
        for event in events:
            label = " ".join(event.element.words("label"))
            self.draft.define(event.name, self.value(event), event.element.place, label)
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
        if formula.tag not in _CONNECTIVES:
            return Gate("or", (self.input(formula, owner),))
        inputs = tuple(self.input(child, owner) for child in formula.children)
        if formula.tag in _GATES:
            k = whole(formula, "min") if formula.tag == "atleast" else 0
            return Gate(_GATES[formula.tag], inputs, k)

        def inner(value: Gate | bool) -> str:
            return self.unnamed(value, formula, owner)

        if formula.tag == "iff":  # a chain of them is true when an even number of inputs are false
            odd = Gate("xor", inputs)
            return odd if len(inputs) % 2 else Gate("not", (inner(odd),))
        if formula.tag == "imply":
            if len(inputs) != 2:
                raise error(formula, f"found {len(inputs)} inputs to 'imply', expected two")
            return Gate("or", (inner(Gate("not", inputs[:1])), inputs[1]))
        low, high = whole(formula, "min"), whole(formula, "max")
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
        """The name of the event that a formula stands for."""
        expect(formula, (*_CONNECTIVES, "constant", "event", *EVENTS))
        if formula.tag in _CONNECTIVES:
            return self.unnamed(self.gate(formula, owner), formula, owner)
        if formula.tag == "constant":
            return self.unnamed(truth(formula), formula, owner)
        return self.events.resolve(leaf(formula), owner.scope)

    def unnamed(self, value: Gate | bool, formula: Element, owner: Definition) -> str:
        name = fresh_name(f"{owner.name[:60]}_{next(self.numbers)}", self.taken)
        self.draft.define(name, value, formula.place)
        return name

    def add_group(self, group: Definition) -> None:
        """Each member is an OR gate over its causes, which are named as in SCRAM: ``[a b]``."""
        causes: dict[str, list[str]] = {member.name: [] for member in common_cause.members(group)}
        for together, probability in common_cause.causes(group, self.expressions):
            if len(inside := " ".join(together)) > 100:
                inside = f"{group.name[:60]} {next(self.numbers)}"
            name = fresh_name(f"[{inside}]", self.taken)
            self.draft.define(name, probability, group.element.place)
            for member in together:
                causes[member].append(name)
        for member, names in causes.items():
            self.draft.define(member, Gate("or", tuple(names)), group.element.place)
