"""This module reads and writes BIF, the Bayesian Interchange Format 0.15."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from quaysim.base.errors import InputError, listing, quoted
from quaysim.bn.formats.common import ParsedNetwork, checked_shape, parse_numbers, row_text
from quaysim.bn.formats.spelling import PROPERTY, NamingRules
from quaysim.bn.formats.tokens import QUOTED, Grammar, Statement, blocks, unquoted
from quaysim.bn.network import Network, States, Table

_KEYWORDS = (
    *("network", "variable", "probability", "property"),
    *("type", "discrete", "default", "table"),
)
NAMING_RULES = NamingRules(reserved_for_nodes=_KEYWORDS, reserved_for_states=_KEYWORDS)
_GRAMMAR = Grammar(
    r"//[^\n]*|/\*.*?(?:\*/|\Z)",
    r'(?:[^\s,{}()\[\];|"/]|/(?![/*]))++',
    has_properties=True,
    row=re.compile(r"\s*+(\([\w, ]++\)[-+\d.,eE ]++);"),
)
_PLAIN_NAME = re.compile(r"\w+")
_TYPE = re.compile(r"type\s+discrete\s*+\[?\s*+(\d{1,9})\s*+\]?\s*+=?\s*+\{(.*)\}", re.I | re.S)


def parse(text: str) -> ParsedNetwork:
    parsed, potentials = ParsedNetwork(), []
    for written, body in blocks(text, _GRAMMAR):
        head = None if body is None else _head(written, body)
        if head is None or len(head.tokens) < len(written.tokens):  # The format allows such text.
            parsed.unused.append(f"the text at line {written.line}")
        if head is None or body is None:
            continue
        node = " ".join(head.words) if head.keyword == "variable" else None
        if node is not None:
            parsed.declare(node, _states(node, head, body), head.line)
        rows = []
        for statement in body:
            if statement.keyword == "property":
                parsed.add_free_property(" ".join(statement.words), node)
            elif head.keyword == "probability":
                rows.append(statement)
            elif node is None or statement.keyword != "type":
                parsed.unused.append(quoted(statement.tokens[0]))
        if head.keyword == "probability":
            potentials.append((head, rows))
    for head, rows in potentials:
        parsed.add_table(_table(parsed.states, head, rows))
    return parsed


def _head(written: Statement, body: list[Statement]) -> Statement | None:
    """Return the head of a block without any text before it, or None for an unknown kind of block."""
    words = [token.lower() for token in written.tokens]
    starts = [
        index
        for index, word in enumerate(words)
        if (words[index : index + 2] == ["probability", "("] and words[-1] == ")")
        or word in ("network", "variable")
    ]
    # A keyword may also be a name: of a table's member, or straight after another keyword.
    tables = [index for index in starts if words[index] == "probability"]
    if not (starts := tables or [index for index in starts if index < len(words) - 1] or starts):
        if not any(statement.keyword in ("type", "table", "default", "(") for statement in body):
            return None
        raise InputError(
            f"line {written.line}: found {quoted(written.text)}, expected a network, variable or "
            "probability block"
        )
    line = written.line + (written.text.count("\n") if starts[-1] else 0)
    return Statement(line, written.tokens[starts[-1] :], written.text)


def _names(text: str, count: int) -> list[str]:
    """Return the names between commas, which may have spaces, or the words if they make `count`."""
    words = re.findall(rf'{QUOTED}|[^\s,"|]+', text)
    if len(words) != count and ("," in text or count == 1):
        words = [part for part in re.findall(rf'{QUOTED}|[^,"|]+', text) if part.strip()]
    return [unquoted(word) if word[0] == '"' else " ".join(word.split()) for word in words]


def _states(node: str, head: Statement, body: list[Statement]) -> list[str]:
    types = [statement for statement in body if statement.keyword == "type"]
    if len(types) != 1 or not (found := _TYPE.fullmatch(types[0].text)):
        raise InputError(
            f"line {head.line}: {quoted(node)} is not discrete; expected one statement such as "
            "type discrete [2] { yes, no };"
        )
    count = int(found[1])
    if len(names := _names(found[2], count)) != count:
        raise InputError(
            f"line {types[0].line}: {quoted(node)} declares {count} states and lists {len(names)}"
        )
    return names


def _table(states: States, head: Statement, body: list[Statement]) -> Table:
    """Return the CPT of a probability block, whose rows may be labelled, listed or a default."""
    family = head.words
    if not all(member in states for member in family):  # The names may have spaces.
        spaced = _names(head.text.rpartition("(")[2][:-1] + ",", 0)
        family = spaced if all(member in states for member in spaced) else family
    node, *parents = family or [""]
    shape = checked_shape(states, node, parents, head.line)
    values, default = np.full(shape, np.nan), [math.nan] * shape[-1]
    # A label that is written plainly is looked up. Any other is taken apart.
    usual = zip(_labels(states, parents), itertools.product(*map(range, shape[:-1])), strict=True)
    plain = all(_PLAIN_NAME.fullmatch(state) for parent in parents for state in states[parent])
    indexes = dict(usual) if plain and 2 * len(body) >= math.prod(shape[:-1]) else {}
    filled: set[tuple[int, ...]] = set()
    for statement in body:
        line = statement.line
        if statement.keyword == "default":
            default = parse_numbers(statement.words, shape[-1], node, line)
            continue
        index: tuple[int, ...] = ()
        given: ArrayLike
        if statement.keyword == "table":  # Here the node itself varies slowest.
            listed = parse_numbers(statement.words, values.size, node, line)
            given = np.reshape(listed, (shape[-1], -1)).T.reshape(shape)
        elif statement.keyword == "(" and ")" in statement.text:
            label, _, rest = statement.text[1:].rpartition(")")
            index = indexes.get(label) or _index(
                states, parents, label, f"line {line}: table {node}"
            )
            given = parse_numbers(rest.replace(",", " ").split(), shape[-1], node, line)
        else:
            raise InputError(
                f"line {line}: table {node}: found {quoted(statement.keyword)}, expected a row"
            )
        if filled and (not index or index in filled or () in filled):
            raise InputError(f"line {line}: table {node}: this row is given twice")
        values[index] = given
        filled.add(index)
    return Table(node, tuple(parents), np.where(np.isnan(values), default, values))


def _labels(states: States, parents: Sequence[str]) -> Iterator[str]:
    """Yield the label of each row of a CPT, such as ``low, high``."""
    return map(", ".join, itertools.product(*(states[parent] for parent in parents)))


def _index(states: States, parents: list[str], label: str, location: str) -> tuple[int, ...]:
    """Return the index of the row that a label such as ``low, high`` names."""
    names = _names(label, len(parents))
    if len(names) != len(parents):
        raise InputError(
            f"{location}: found {quoted(label)}, expected a state for each of {len(parents)} parents"
        )
    for parent, state in zip(parents, names, strict=True):
        if state not in states[parent]:
            raise InputError(
                f"{location}: found {quoted(state)}, expected a state of {parent} "
                f"({listing(states[parent])})"
            )
    return tuple(states[parent].index(name) for parent, name in zip(parents, names, strict=True))


def render(network: Network, spellings: Mapping[str, str]) -> str:
    lines = ["network quaysim {", "}"]
    for node, states in network.states.items():
        lines.append(f"variable {node} {{")
        lines.append(f"  type discrete [ {len(states)} ] {{ {', '.join(states)} }};")
        if node in spellings:
            lines.append(f'  property {PROPERTY} = "{spellings[node]}";')
        lines.append("}")
    for node, table in network.tables.items():
        given = f" | {', '.join(table.parents)}" if table.parents else ""
        lines.append(f"probability ( {node}{given} ) {{")
        for states_of_parents, row in zip(
            _labels(network.states, table.parents), table.rows, strict=True
        ):
            label = f"({states_of_parents})" if table.parents else "table"
            lines.append(f"  {label} {row_text(row, ', ')};")
        lines.append("}")
    return "\n".join(lines) + "\n"
