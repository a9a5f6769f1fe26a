"""This module reads and writes XDSL, the format of GeNIe and SMILE.

SMILE's manual has the last parent vary fastest. pyAgrum 3.3 reads and writes the first fastest, so
it misreads GeNIe's files and ours. Its own files name it, and are read here as it means them.
"""

import math
from collections.abc import Mapping

import numpy as np

from quaysim.base.errors import InputError, listing, quoted
from quaysim.bn.formats import common
from quaysim.bn.formats.common import ParsedNetwork
from quaysim.bn.formats.spelling import PROPERTY, NamingRules
from quaysim.bn.network import SUM_TOLERANCE, Network, States, Table
from quaysim.reading.xml import Element

NAMING_RULES = NamingRules(numbers_are_states=False)
PYAGRUM_WARNING = (
    "This XDSL file is for GeNIe and SMILE. Do not open it in pyAgrum: version 3.3 takes the rows of "
    "each table in another order, and gives wrong probabilities without an error. Give pyAgrum the "
    "BIF file instead, which `quaysim export` writes if the name ends in .bif."
)
#: These kinds of node are read, and each is defined by these elements.
_KINDS = {
    "cpt": ("probabilities",),
    "deterministic": ("resultingstates",),
    "noisymax": ("strengths", "parameters"),
}


def parse(root: Element) -> ParsedNetwork:
    if dynamic := root.all("dynamic"):
        raise InputError(f"line {dynamic[0].line}: found a dynamic network, expected a static one")
    parsed = ParsedNetwork()
    parsed.note_unknown_children(root, ("nodes", "properties", "algparams", "extensions"))
    for entry in (entry for entries in root.all("properties") for entry in entries.children):
        parsed.add_property(entry.attributes.get("id", entry.tag), entry.text)
    elements = [element for nodes in root.all("nodes") for element in nodes.children]
    for element in elements:
        _declare(parsed, element)
    programs = [g.attributes.get("app", "") for e in root.all("extensions") for g in e.all("genie")]
    if by_agrum := any(program.startswith("aGrUM") for program in programs):
        parsed.remarks.append(
            "this XDSL file is from pyAgrum, and was read in pyAgrum 3.3's order of rows, which is "
            "not GeNIe's; BIF leaves no such doubt"
        )
    for element in elements:
        parsed.add_table(_table(parsed.states, element, by_agrum))
    return parsed


def _declare(parsed: ParsedNetwork, element: Element) -> None:
    node = element.attributes.get("id", "")
    if element.tag in ("decision", "utility", "mau"):
        raise common.influence_diagram(element.tag, node, element.line)
    if element.tag not in _KINDS:
        raise InputError(
            f"line {element.line}: {quoted(node)} is of the kind {quoted(element.tag)}, "
            f"expected one of {listing(_KINDS)}; in GeNIe, change its type to Chance - General"
        )
    parsed.declare(node, [s.attributes.get("id", "") for s in element.all("state")], element.line)
    parsed.note_unknown_children(element, ("state", "parents", "property", *_KINDS[element.tag]))
    for entry in element.all("property"):
        parsed.add_property(entry.attributes.get("id", ""), entry.text, node)


def _table(states: States, element: Element, first_fastest: bool) -> Table:
    node, parents = element.attributes["id"], element.words("parents")
    if element.tag == "noisymax":
        return _noisy_max(states, node, parents, element)
    parents = parents[::-1] if first_fastest else parents
    if element.tag == "deterministic":
        return _deterministic(states, node, parents, element)
    return common.listed_table(states, node, parents, element.words("probabilities"), element.line)


def _deterministic(states: States, node: str, parents: list[str], element: Element) -> Table:
    """Return the CPT of a node that lists its resulting state for each combination of parents."""
    shape = common.checked_shape(states, node, parents, element.line)
    location, results = f"line {element.line}: table {node}", element.words("resultingstates")
    if len(results) != (rows := math.prod(shape[:-1])):
        raise InputError(f"{location}: found {len(results)} resulting states, expected {rows}")
    for result in results:
        if result not in states[node]:
            raise InputError(
                f"{location}: found {quoted(result)}, expected one of {listing(states[node])}"
            )
    values = np.array([[state == result for state in states[node]] for result in results], float)
    return Table(node, tuple(parents), values.reshape(shape))


def _noisy_max(states: States, node: str, parents: list[str], element: Element) -> Table:
    """Return a noisy-MAX CPT: each parent and a leak draw a state, and the strongest wins (Díez 1993).

    The node's first state is its strongest. The parameters are a row for each state of each parent,
    in the order that `strengths` lists them, and then the leak's row.
    """
    *sizes, size = common.checked_shape(states, node, parents, element.line)
    location, words = f"line {element.line}: table {node}", element.words("parameters")
    parameters = common.parse_numbers(words, (sum(sizes) + 1) * size, node, element.line)
    rows = np.reshape(parameters, (-1, size))
    if not ((rows >= 0) & (rows <= 2)).all() or (abs(rows.sum(axis=1) - 1) > SUM_TOLERANCE).any():
        raise InputError(f"{location}: expected parameters in rows of {size} that each sum to 1")
    strengths = element.words("strengths") or [str(i) for count in sizes for i in range(count)]
    if len(strengths) != sum(sizes):
        raise InputError(f"{location}: found {len(strengths)} strengths, expected {sum(sizes)}")
    at_most = rows[:, ::-1].cumsum(axis=1)  # These run from the weakest state up.
    at_most /= at_most[:, -1:]
    product, start = at_most[-1], 0
    for parent, count in zip(parents, sizes, strict=True):
        order, parent_rows = strengths[start : start + count], at_most[start : start + count]
        if set(order) != set(map(str, range(count))):
            raise InputError(
                f"{location}: found the strengths {listing(order)} for {parent}, expected 0 to "
                f"{count - 1} in some order"
            )
        if parent_rows[-1, 0] < 1 - SUM_TOLERANCE:
            raise InputError(
                f"{location}: the weakest state of {parent} has an effect, expected its row of "
                "parameters to end in 1"
            )
        product = product[..., np.newaxis, :] * parent_rows[np.argsort(list(map(int, order)))]
        start += count
    return Table(node, tuple(parents), np.diff(product, prepend=0)[..., ::-1])


def render(network: Network, spellings: Mapping[str, str]) -> str:
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', f"<!-- {PYAGRUM_WARNING} -->"]
    lines += ['<smile version="1.0" id="quaysim" numsamples="10000">', "  <nodes>"]
    for node in network.order:  # GeNIe needs parents before their children.
        table = network.tables[node]
        lines.append(f'    <cpt id="{node}">')
        lines += [f'      <state id="{state}" />' for state in network.states[node]]
        if table.parents:
            lines.append(f"      <parents>{' '.join(table.parents)}</parents>")
        lines.append(f"      <probabilities>{common.row_text(table.values.flat)}</probabilities>")
        if node in spellings:
            lines.append(f'      <property id="{PROPERTY}">{spellings[node]}</property>')
        lines.append("    </cpt>")
    lines += ["  </nodes>", "  <extensions>"]
    lines.append('    <genie version="1.0" app="quaysim" name="quaysim">')
    lines.append(f"      <comment>{PYAGRUM_WARNING}</comment>")
    for node, (x, y) in common.pixel_positions(network).items():
        lines += [
            f'      <node id="{node}">',
            f"        <name>{node}</name>",
            '        <interior color="e5f6f7" />',
            '        <outline color="000080" />',
            '        <font color="000000" name="Arial" size="8" />',
            f"        <position>{x - 85} {y - 22} {x + 85} {y + 22}</position>",
            "      </node>",
        ]
    return "\n".join([*lines, "    </genie>", "  </extensions>", "</smile>"]) + "\n"
