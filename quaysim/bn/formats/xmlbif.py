"""This module reads and writes XMLBIF 0.3."""

from collections.abc import Mapping

from quaysim.base.errors import InputError
from quaysim.bn.formats import common
from quaysim.bn.formats.common import ParsedNetwork
from quaysim.bn.formats.spelling import PROPERTY, NamingRules
from quaysim.bn.network import Network
from quaysim.reading.xml import Element

NAMING_RULES = NamingRules()


def parse(root: Element) -> ParsedNetwork:
    parsed = ParsedNetwork()
    parsed.note_unknown_children(root, ["network"])
    for network in root.all("NETWORK"):
        _note_rest(parsed, network, ("name", "variable", "definition", "probability"))
        for variable in network.all("VARIABLE"):
            node, kind = _text(variable, "NAME"), variable.attributes.get("TYPE", "nature").lower()
            if kind in ("decision", "utility"):
                raise common.influence_diagram(kind, node, variable.line)
            if variable.all("VALUE"):  # Its CPTs are in another order.
                raise InputError(f"line {variable.line}: found XMLBIF 0.2, expected version 0.3")
            parsed.declare(node, [state.text for state in variable.all("OUTCOME")], variable.line)
            _note_rest(parsed, variable, ("name", "outcome"), node)
        for table in network.all("DEFINITION") + network.all("PROBABILITY"):
            if len(table.all("FOR")) != 1:
                raise InputError(f"line {table.line}: expected one FOR in a table")
            node, parents = _text(table, "FOR"), [given.text for given in table.all("GIVEN")]
            cpt = common.listed_table(
                parsed.states, node, parents, table.words("TABLE"), table.line
            )
            parsed.add_table(cpt)
            _note_rest(parsed, table, ("for", "given", "table"))
    return parsed


def _note_rest(
    parsed: ParsedNetwork, element: Element, read: tuple[str, ...], node: str | None = None
) -> None:
    """Take the element's properties, and note any other child that is not among those `read`."""
    parsed.note_unknown_children(element, (*read, "property"))
    for entry in element.all("PROPERTY"):
        parsed.add_free_property(entry.text, node)


def _text(element: Element, tag: str) -> str:
    return "".join(child.text for child in element.all(tag)[:1])


def render(network: Network, spellings: Mapping[str, str]) -> str:
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<BIF VERSION="0.3">', "<NETWORK>"]
    lines.append("  <NAME>quaysim</NAME>")
    for node, (x, y) in common.pixel_positions(network).items():
        lines += ['  <VARIABLE TYPE="nature">', f"    <NAME>{node}</NAME>"]
        lines += [f"    <OUTCOME>{state}</OUTCOME>" for state in network.states[node]]
        if node in spellings:
            lines.append(f"    <PROPERTY>{PROPERTY} = {spellings[node]}</PROPERTY>")
        lines += [f"    <PROPERTY>position = ({x}, {y})</PROPERTY>", "  </VARIABLE>"]
    for node, table in network.tables.items():
        lines += ["  <DEFINITION>", f"    <FOR>{node}</FOR>"]
        lines += [f"    <GIVEN>{parent}</GIVEN>" for parent in table.parents]
        lines += [f"    <TABLE>{common.row_text(table.values.flat)}</TABLE>", "  </DEFINITION>"]
    return "\n".join([*lines, "</NETWORK>", "</BIF>"]) + "\n"
