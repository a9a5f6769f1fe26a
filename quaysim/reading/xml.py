"""XML files are read without entities, and with each element's line for error messages."""

import contextlib
import re
from dataclasses import dataclass, field
from xml.parsers import expat

from quaysim.base.errors import InputError
from quaysim.reading.text import decode, is_utf8

MAX_XML_DEPTH = 200


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    source: str
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.line}"

    def all(self, tag: str) -> list["Element"]:
        """Return the children with this tag, in any letter case."""
        return [child for child in self.children if child.tag.lower() == tag.lower()]

    def words(self, tag: str) -> list[str]:
        """Return the words in the children with this tag."""
        return [word for child in self.all(tag) for word in child.text.split()]


def is_xml(data: bytes) -> bool:
    """Say whether a file begins as XML does, in any encoding."""
    return bool(re.match(rb"[\s\x00\x80-\xff]*<", data[:400]))


def unless_utf8(data: bytes, encoding: str) -> str:
    """Return "auto" for UTF-8, since the `encoding` that the user named may be meant for another file."""
    return "auto" if is_utf8(data) else encoding


def parse_xml(data: bytes, source: str, encoding: str = "auto") -> Element:
    """Return the root element. An entity definition is refused, because it can expand without bound."""
    encoding = unless_utf8(data, _declared_encoding(data) if encoding == "auto" else encoding)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    document = Element("", {}, source, 0)
    stack: list[tuple[Element, list[str]]] = [(document, [])]

    def refuse(problem: str) -> None:
        raise InputError(f"{source}, line {parser.CurrentLineNumber}: {problem}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(stack) > MAX_XML_DEPTH:
            refuse(f"nests deeper than the limit of {MAX_XML_DEPTH} elements")
        element = Element(tag, attributes, source, parser.CurrentLineNumber)
        stack[-1][0].children.append(element)
        stack.append((element, []))

    def end(_: str) -> None:
        element, parts = stack.pop()
        element.text = "".join(parts).strip()

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: stack[-1][1].append(text)
    parser.EntityDeclHandler = lambda name, *_: refuse(
        f"defines the entity {name!r}; entities are not accepted"
    )
    parser.SkippedEntityHandler = lambda name, _: refuse(f"uses the undefined entity {name!r}")
    try:
        parser.Parse(decode(data, source, encoding).lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{source}, line {error.lineno}: is not valid XML: {expat.ErrorString(error.code)}"
        ) from None
    return document.children[0]


def _declared_encoding(data: bytes) -> str:
    """Return the declared encoding. It is a last resort, as editors re-encode a file and leave it."""
    found = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)["']""", data[:200])
    if found and not found[1].lower().startswith(b"utf"):
        with contextlib.suppress(LookupError, ValueError):
            "a".encode(found[1].decode())
            return found[1].decode()
    return "auto"
