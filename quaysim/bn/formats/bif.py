"""BIF, the Bayesian Interchange Format 0.15."""

import math
import re
from collections.abc import Mapping

import numpy as np

from quaysim.base.errors import InputError, listing, quoted
from quaysim.bn.formats.common import Draft, numbers, row_text, shape_of
from quaysim.bn.formats.spelling import PROPERTY, Rules
from quaysim.bn.formats.tokens import QUOTED, Grammar, Statement, blocks, unquoted
from quaysim.bn.network import Network, States, Table, combinations

_KEYWORDS = (
    *("network", "variable", "probability", "property"),
    *("type", "discrete", "default", "table"),
)
RULES = Rules(_KEYWORDS, _KEYWORDS)
_GRAMMAR = Grammar(
    r"//[^\n]*|/\*.*?(?:\*/|\Z)", r'(?:[^\s,{}()\[\];|"/]|/(?![/*]))++', has_properties=True
)
_TYPE = re.compile(r"type\s+discrete\s*+\[?\s*+(\d{1,9})\s*+\]?\s*+=?\s*+\{(.*)\}", re.I | re.S)


def parse(text: str) -> Draft:
    draft, potentials = Draft(), []
    for written, body in blocks(text, _GRAMMAR):
        head = None if body is None else _head(written, body)
        if head is None or len(head.tokens) < len(written.tokens):  # the format allows such text
            draft.unused.append(f"the text at line {written.line}")
        if head is None or body is None:
            continue
        node = " ".join(head.words) if head.keyword == "variable" else None
        if node is not None:
            draft.declare(node, _states(node, head, body), head.line)
        rows = []
        for statement in body:
            if statement.keyword == "property":
                draft.add_free_property(" ".join(statement.words), node)
            elif head.keyword == "probability":
                rows.append(statement)
            elif node is None or statement.keyword != "type":
                draft.unused.append(quoted(statement.tokens[0]))
        if head.keyword == "probability":
            potentials.append((head, rows))
    draft.tables = [_table(draft.states, head, rows) for head, rows in potentials]
    return draft


def _head(written: Statement, body: list[Statement]) -> Statement | None:
    """The head of a block, without any text before it; None for a block of the user's own."""
    words = [token.lower() for token in written.tokens]
    starts = [
        at
        for at, word in enumerate(words)
        if (words[at : at + 2] == ["probability", "("] and words[-1] == ")")
        or word in ("network", "variable")
    ]
    # A keyword may also be a name: of a table's member, or straight after another keyword.
    tables = [at for at in starts if words[at] == "probability"]
    if not (starts := tables or [at for at in starts if at < len(words) - 1] or starts):
        if not any(statement.keyword in ("type", "table", "default", "(") for statement in body):
            return None
        raise InputError(
            f"line {written.line}: found {quoted(written.text)}, expected a network, variable or "
            "probability block"
        )
    line = written.line + (written.text.count("\n") if starts[-1] else 0)
    return Statement(line, written.tokens[starts[-1] :], written.text)


def _names(text: str, count: int) -> list[str]:
    """Names between commas, which may have spaces; or words, if that makes the right `count`."""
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
    family = head.words
    if not all(member in states for member in family):  # perhaps names with spaces
        spaced = _names(head.text.rpartition("(")[2][:-1] + ",", 0)
        family = spaced if all(member in states for member in spaced) else family
    node, *parents = family or [""]
    shape = shape_of(states, node, parents, head.line)
    values, default = np.full(shape, np.nan), [math.nan] * shape[-1]
    for statement in body:
        words, line = statement.words, statement.line
        if statement.keyword == "default":
            default = numbers(words, shape[-1], node, line)
            continue
        index: tuple[int, ...] = ()
        if statement.keyword == "table":  # here the node itself varies slowest
            listed = np.reshape(numbers(words, values.size, node, line), [shape[-1], *shape[:-1]])
            given = np.moveaxis(listed, 0, -1)
        elif statement.keyword == "(" and ")" in statement.text:
            label, _, rest = statement.text[1:].rpartition(")")
            index = _index(states, parents, label, f"line {line}: table {node}")
            given = np.array(numbers(rest.replace(",", " ").split(), shape[-1], node, line))
        else:
            raise InputError(
                f"line {line}: table {node}: found {quoted(statement.keyword)}, expected a row"
            )
        if not np.isnan(values[index]).all():
            raise InputError(f"line {line}: table {node}: this row is given twice")
        values[index] = given
    return Table(node, tuple(parents), np.where(np.isnan(values), default, values))


def _index(states: States, parents: list[str], label: str, place: str) -> tuple[int, ...]:
    names = _names(label, len(parents))
    if len(names) != len(parents):
        raise InputError(
            f"{place}: found {quoted(label)}, expected a state for each of {len(parents)} parents"
        )
    for parent, state in zip(parents, names, strict=True):
        if state not in states[parent]:
            raise InputError(
                f"{place}: found {quoted(state)}, expected a state of {parent} "
                f"({listing(states[parent])})"
            )
    return tuple(states[parent].index(name) for parent, name in zip(parents, names, strict=True))


def render(network: Network, spellings: Mapping[str, str]) -> str:
    lines = ["network quaysim {", "}"]
    for node, states in network.states.items():
        kind = f"  type discrete [ {len(states)} ] {{ {', '.join(states)} }};"
        own = [f'  property {PROPERTY} = "{spellings[node]}";'] if node in spellings else []
        lines += [f"variable {node} {{", kind, *own, "}"]
    for node, table in network.tables.items():
        given = f" | {', '.join(table.parents)}" if table.parents else ""
        lines.append(f"probability ( {node}{given} ) {{")
        for parents, row in zip(
            combinations(network.states, table.parents), table.rows, strict=True
        ):
            label = f"({', '.join(parents.values())})" if parents else "table"
            lines.append(f"  {label} {row_text(row, ', ')};")
        lines.append("}")
    return "\n".join(lines) + "\n"
