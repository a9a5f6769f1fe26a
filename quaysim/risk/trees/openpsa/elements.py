"""These functions take an XML element apart, and refuse what they do not expect."""

import contextlib
import math
from collections.abc import Collection

from quaysim.base.errors import InputError, listing, quoted, suggestion
from quaysim.reading.xml import Element

_TRUTH = {"true": True, "1": True, "false": False, "0": False}


def error(element: Element, problem: str) -> InputError:
    """Return an error that names the element's file and line."""
    return InputError(f"{element.place}: {problem}")


def expect(element: Element, tags: Collection[str]) -> Element:
    """Return the element, if it has one of these tags."""
    if element.tag not in tags:
        hint = suggestion(element.tag, tags) if len(tags) > 20 else f"expected {listing(tags, 20)}"
        raise error(element, f"{quoted(element.tag)} is not supported here; {hint}")
    return element


def content(element: Element) -> list[Element]:
    """Return the children, without those that only describe the element."""
    return [child for child in element.children if child.tag not in ("label", "attributes")]


def body(definition: Element) -> Element:
    """Return the one formula or expression in a definition."""
    if len(found := content(definition)) != 1:
        name = quoted(definition.attributes.get("name", definition.tag))
        raise error(definition, f"{name} has {len(found)} formulas, expected one")
    return found[0]


def childless(element: Element) -> Element:
    """Return the element, if it has no children."""
    if element.children:
        found = quoted(element.children[0].tag)
        raise error(element, f"found {found} inside <{element.tag}>, expected nothing")
    return element


def attribute(element: Element, key: str) -> str:
    """Return the value of an attribute that must be there."""
    if not (value := element.attributes.get(key, "").strip()):
        raise error(element, f"<{element.tag}> has no {key}")
    return value


def literal(element: Element, key: str) -> float:
    """Return the value of an attribute that must be a finite number."""
    text = attribute(element, key)
    with contextlib.suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    raise error(element, f"found {key}={quoted(text)}, expected a number such as 1.5e-3")


def whole_number(element: Element, key: str) -> int:
    if not (value := literal(element, key)).is_integer():
        raise error(element, f"found {key}={value}, expected a whole number")
    return int(value)


def truth(constant: Element) -> bool:
    """Return the value of a Boolean constant."""
    text = attribute(childless(constant), "value")
    if text.lower() not in _TRUTH:
        raise error(constant, f"found {quoted(text)}, expected true or false")
    return _TRUTH[text.lower()]
