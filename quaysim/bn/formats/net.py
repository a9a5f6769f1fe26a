"""This module reads and writes Hugin's NET language, for discrete chance nodes."""

import itertools
from collections.abc import Mapping

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError, listing, quoted
from quaysim.bn.formats import common
from quaysim.bn.formats.common import ParsedNetwork
from quaysim.bn.formats.spelling import PROPERTY, NamingRules
from quaysim.bn.formats.tokens import Grammar, Statement, blocks
from quaysim.bn.network import SUM_TOLERANCE, Network, Table

_KEYWORDS = (
    *("net", "node", "potential", "class", "instance", "data", "experience"),
    *("discrete", "continuous", "decision", "utility", "function", "temporal"),
)
NAMING_RULES = NamingRules(reserved_for_nodes=_KEYWORDS)
_GRAMMAR = Grammar(r"%[^\n]*", r'[^\s,{}()\[\];|="%]+', wrapper="class")

_Attributes = dict[str, list[str]]


def parse(text: str) -> ParsedNetwork:
    parsed, potentials, classes = ParsedNetwork(), [], 0
    for head, body in blocks(text, _GRAMMAR):
        kind, name = [t.lower() for t in head.tokens[:-1]], head.tokens[-1] if head.tokens else ""
        classes += head.keyword == "class"
        if classes > 1 or head.keyword == "instance":
            raise InputError(
                f"line {head.line}: found {quoted(head.text)}, so this is an object-oriented "
                "network; expected one class without instances, or a flat network"
            )
        node, attributes = None, _attributes(body or [])
        if body is None and (head.keyword == "class" or head.tokens[1:2] == ["="]):
            attributes = {} if head.keyword == "class" else _attributes([head])
        elif body is not None and head.keyword == "potential" and head.words:
            potentials.append((head, _data(head, attributes)))
        elif body is not None and kind in (["node"], ["discrete", "node"]):
            node = name
            parsed.declare(node, _states(head, attributes), head.line)
        elif kind[-1:] in (["decision"], ["utility"]):
            raise common.influence_diagram(kind[-1], name, head.line)
        elif head.keyword != "net":
            raise InputError(
                f"line {head.line}: found {quoted(' '.join(head.tokens))}, expected a net, a "
                "discrete node or a potential"
            )
        for key, words in attributes.items():
            if words and key not in ("inputs", "outputs"):
                parsed.add_property(key, " ".join(words), node)
    _add_tables(parsed, potentials)
    return parsed


def _attributes(body: list[Statement]) -> _Attributes:
    found: _Attributes = {}
    for statement in body:
        if statement.keyword in found and statement.keyword in ("data", "states"):
            raise InputError(f"line {statement.line}: {statement.keyword} is given twice")
        found[statement.keyword] = statement.words
    return found


def _states(head: Statement, attributes: _Attributes) -> list[str]:
    """Remove the node's state labels from its attributes, and return them.

    Where they are blank, the node's subtype names the states.
    """
    labels, values = attributes.pop("states", []), attributes.pop("state_values", [])
    subtype = "".join(attributes.pop("subtype", [])).lower()
    if labels and all(labels):
        return labels
    names = {
        "boolean": ["false", "true"],
        "number": values,
        "interval": [f"{low} - {high}" for low, high in itertools.pairwise(values)],
    }.get(subtype, [label or str(index) for index, label in enumerate(labels)])
    if labels and len(names) != len(labels):
        raise InputError(
            f"line {head.line}: {quoted(head.tokens[-1])} has {len(labels)} states, but its subtype "
            f"and state_values make {len(names)}"
        )
    return names


def _data(head: Statement, attributes: _Attributes) -> list[str] | None:
    """Remove a potential's numbers from its attributes, and return them if it has any."""
    if len(head.words) > 1 and head.tokens[3:4] != ["|"]:
        raise InputError(
            f"line {head.line}: found {quoted(head.text)}, expected one node before the |; "
            "undirected links are not read"
        )
    if "data" not in attributes and attributes.get("model_data"):
        raise InputError(
            f"line {head.line}: table {head.words[0]} is given only by an expression (model_data), "
            "expected numbers (data); in Hugin, turn the expression into a table"
        )
    return attributes.pop("data", None)


def _add_tables(
    parsed: ParsedNetwork, potentials: list[tuple[Statement, list[str] | None]]
) -> None:
    """Add the CPTs. As in Hugin, a row may hold counts or odds, and a CPT without data holds ones."""
    scaled: list[str] = []
    uniform: list[str] = []
    for head, data in potentials:
        node, *parents = head.words
        if data is None:
            values = np.ones(common.checked_shape(parsed.states, node, parents, head.line))
        else:
            values = common.listed_table(parsed.states, node, parents, data, head.line).values
        with np.errstate(all="ignore"):
            sums = values.sum(axis=-1, keepdims=True)
            sums = np.where(np.isfinite(sums) & (sums > 0), sums, 1)  # Such a row is refused later.
            if (np.abs(sums - 1) > SUM_TOLERANCE).any():
                (uniform if data is None else scaled).append(node)
                values = values / sums
        parsed.add_table(Table(node, tuple(parents), values))
    if scaled:
        parsed.remarks.append(f"rows were scaled to sum to 1, as in Hugin: {listing(scaled)}")
    if uniform:
        parsed.remarks.append(f"tables without data are uniform, as in Hugin: {listing(uniform)}")


def render(network: Network, spellings: Mapping[str, str]) -> str:
    positions = common.pixel_positions(network)
    bottom = max(y for _, y in positions.values()) + 50  # Hugin measures upwards.
    lines = ["net", "{", "    node_size = (180 40);", "}"]
    for node, states in network.states.items():
        x, y = positions[node]
        names = " ".join(f'"{state}"' for state in states)
        lines += [f"node {node}", "{", f'    label = "{node}";']
        lines += [f"    position = ({x} {bottom - y});", f"    states = ({names});"]
        lines += [f'    {PROPERTY} = "{spellings[node]}";', "}"] if node in spellings else ["}"]
    for node, table in network.tables.items():
        given = f" | {' '.join(table.parents)}" if table.parents else ""
        lines += [f"potential ({node}{given})", "{", f"    data = {_nested(table.values)};", "}"]
    return "\n".join(lines) + "\n"


def _nested(values: Floats) -> str:
    """Return a CPT's numbers in brackets, with a level of brackets for each axis."""
    inner = common.row_text(values) if values.ndim == 1 else "\n        ".join(map(_nested, values))
    return f"({inner})"
