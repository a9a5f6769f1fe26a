"""A BIF or NET file is split into words, in blocks of the form ``head { statement; ... }``."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from quaysim.base.errors import InputError

QUOTED = r'"(?:[^"\\]|\\.)*+"'
_TOKEN = rf"""(?P<quoted>{QUOTED})|(?P<mark>[{{}}()\[\];|=])|(?P<word>%s)|[\s,]+|(?P<open>")"""
# A BIF property is free text up to its semicolon, in which // starts no comment.
_PROPERTY = re.compile(rf"property\b(?:{QUOTED}|\\[\\\"]|\{{[^{{}};]*+\}}|[^;}}])*+", re.I | re.S)
# Nearly all of a large BIF file is rows of this plain form, which are split in one step.
_PLAIN_ROW = re.compile(r"(\s*+)(\(([\w, ]*+)\) ([\d.,eE+\- ]*+));")


class Mark(str):
    """A mark is punctuation, as distinct from a quoted name that looks the same."""


class Statement(NamedTuple):
    line: int
    tokens: list[str]
    #: This is the statement as it was written, without comments.
    text: str

    @property
    def keyword(self) -> str:
        return self.tokens[0].lower() if self.tokens else ""

    @property
    def words(self) -> list[str]:
        """These are the tokens that follow the keyword, without punctuation."""
        return [token for token in self.tokens[1:] if not isinstance(token, Mark)]


class Grammar(NamedTuple):
    """A grammar has the regular expressions of a format's comments and words."""

    comment: str
    word: str
    has_properties: bool = False
    #: This is the keyword of a block that holds the other blocks.
    wrapper: str | None = None
    #: A statement that matches this is not split into words, which makes large tables quick to read.
    row: re.Pattern[str] | None = None


def unquoted(name: str) -> str:
    return re.sub(r"\\(.)", r"\1", name[1:-1]) if name.startswith('"') else name


def blocks(text: str, grammar: Grammar) -> Iterator[tuple[Statement, list[Statement] | None]]:
    """Yield each block's head and statements. A wrapper, and text outside blocks, come with None."""
    pattern = re.compile(f"(?P<comment>{grammar.comment})|{_TOKEN % grammar.word}", re.DOTALL)
    position, line, first_line, depth = 0, 1, 1, 0
    tokens: list[str] = []
    written: list[str] = []
    body: list[Statement] = []
    head, wrapper = Statement(line, [], ""), None
    while found := pattern.search(text, position):
        if grammar.row and depth == 1 and not tokens and head.keyword == "probability":
            while row := grammar.row.match(text, position):
                line += text.count("\n", position, row.start(1))
                body.append(Statement(line, [Mark("(")], row[1]))
                position = row.end()
            if not (found := pattern.search(text, position)):
                break
        if grammar.has_properties and depth == 1 and not tokens:
            if row := _PLAIN_ROW.match(text, position):
                position, line, written = row.end(), line + row[1].count("\n"), []
                label, numbers = (part.replace(",", " ").split() for part in row.group(3, 4))
                body.append(
                    Statement(line, [Mark("("), *label, Mark(")"), *numbers], row[2].strip())
                )
                continue
            found = _PROPERTY.match(text, position) or found
        token, kind, position = found[0], found.lastgroup, found.end()
        if kind == "open":
            raise InputError(f"line {line}: a quote is left open")
        first_line = first_line if tokens else line
        depth += (token == "{") - (token == "}")
        if (token, depth) in (("{", 1), (";", 1), (";", 0), ("}", 0), ("}", -1)):
            statement = Statement(first_line, tokens, "".join(written).strip())
            tokens, written = [], []
            if depth < 0:
                if wrapper is None:
                    raise InputError(f"line {line}: found a }} that closes nothing")
                wrapper, depth = None, 0
            elif token == "{" and statement.keyword == grammar.wrapper:
                wrapper, depth = statement, 0
            elif token == "{":
                head, body = statement, []
                continue
            elif depth or token == "}":
                body += [statement] if statement.tokens else []
                if not depth:
                    yield head, body
                continue
            if statement.tokens:
                yield statement, None
        elif found.re is _PROPERTY:
            tokens, written = ["property", token[len("property") :].strip()], [token]
        elif kind == "comment":
            written.append("\n" * token.count("\n") or " ")
        else:
            written.append(token)
            if kind:
                tokens.append(Mark(token) if kind == "mark" else unquoted(token))
        line += token.count("\n")
    if unclosed := head if depth else wrapper:
        raise InputError(f"line {unclosed.line}: the file ends inside this block")
    if tokens:
        yield Statement(first_line, tokens, "".join(written).strip()), None
