"""The words of a BIF or NET file, in blocks of the form ``head { statement; ... }``."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from quaysim.base.errors import InputError

QUOTED = r'"(?:[^"\\]|\\.)*+"'
_TOKEN = rf"""(?P<quoted>{QUOTED})|(?P<mark>[{{}}()\[\];|=])|(?P<word>%s)|[\s,]+|(?P<open>")"""
# A BIF property is free text up to its semicolon, in which // starts no comment.
_PROPERTY = re.compile(rf"property\b(?:{QUOTED}|\\[\\\"]|\{{[^{{}};]*+\}}|[^;}}])*+", re.I | re.S)


class Mark(str):
    """Punctuation, as distinct from a quoted name that looks the same."""


class Statement(NamedTuple):
    line: int
    tokens: list[str]
    #: As it was written, without comments.
    text: str

    @property
    def keyword(self) -> str:
        return self.tokens[0].lower() if self.tokens else ""

    @property
    def words(self) -> list[str]:
        """What follows the keyword, without punctuation."""
        return [token for token in self.tokens[1:] if not isinstance(token, Mark)]


class Grammar(NamedTuple):
    comment: str
    word: str
    has_properties: bool = False
    #: The keyword of a block that holds the other blocks.
    wrapper: str | None = None


def unquoted(name: str) -> str:
    return re.sub(r"\\(.)", r"\1", name[1:-1]) if name.startswith('"') else name


def blocks(text: str, grammar: Grammar) -> Iterator[tuple[Statement, list[Statement] | None]]:
    """Each block's head and statements. A wrapper, and what stands outside blocks, have None."""
    pattern = re.compile(f"(?P<comment>{grammar.comment})|{_TOKEN % grammar.word}", re.DOTALL)
    at, line, start, depth = 0, 1, 1, 0
    tokens: list[str] = []
    written: list[str] = []
    body: list[Statement] = []
    head, wrapper = Statement(line, [], ""), None
    while found := pattern.search(text, at):
        if grammar.has_properties and depth == 1 and not tokens:
            found = _PROPERTY.match(text, at) or found
        token, kind, at = found[0], found.lastgroup, found.end()
        if kind == "open":
            raise InputError(f"line {line}: a quote is left open")
        start = start if tokens else line
        depth += (token == "{") - (token == "}")
        if (token, depth) in (("{", 1), (";", 1), (";", 0), ("}", 0), ("}", -1)):
            statement, tokens, written = Statement(start, tokens, "".join(written).strip()), [], []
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
        yield Statement(start, tokens, "".join(written).strip()), None
