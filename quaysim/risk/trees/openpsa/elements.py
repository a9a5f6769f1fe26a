"""Checked access to the parts of an element."""

import math
from collections.abc import Collection

from quaysim.base.errors import InputError, listing, quoted, suggestion
from quaysim.reading.xml import Element

_TRUTH = {"true": True, "1": True, "false": False, "0": False}


def error(element: Element, problem: str) -> InputError:
    return InputError(f"{element.place}: {problem}")


def expect(element: Element, tags: Collection[str]) -> Element:
    if element.tag not in tags:
        hint = suggestion(element.tag, tags) if len(tags) > 20 else f"expected {listing(tags, 20)}"
        raise error(element, f"{quoted(element.tag)} is not supported here; {hint}")
    return element


def content(element: Element) -> list[Element]:
    """The children, without those that only describe the element."""
    return [child for child in element.children if child.tag not in ("label", "attributes")]


def body(definition: Element) -> Element:
    if len(found := content(definition)) != 1:
        name = quoted(definition.attributes.get("name", definition.tag))
        raise error(definition, f"{name} has {len(found)} formulas, expected one")
    return found[0]


def leaf(element: Element) -> Element:
    if element.children:
        found = quoted(element.children[0].tag)
        raise error(element, f"found {found} inside <{element.tag}>, expected nothing")
    return element


def attribute(element: Element, key: str) -> str:
    if not (value := element.attributes.get(key, "").strip()):
        raise error(element, f"<{element.tag}> has no {key}")
    return value


def literal(element: Element, key: str) -> float:
    text = attribute(element, key)
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise error(element, f"found {key}={quoted(text)}, expected a number such as 1.5e-3")


def whole(element: Element, key: str) -> int:
    if not (value := literal(element, key)).is_integer():
        raise error(element, f"found {key}={value}, expected a whole number")
    return int(value)


def truth(constant: Element) -> bool:
    text = attribute(leaf(constant), "value")
    if text.lower() not in _TRUTH:
        raise error(constant, f"found {quoted(text)}, expected true or false")
    return _TRUTH[text.lower()]
