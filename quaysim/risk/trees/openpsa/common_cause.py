"""In a common-cause group, each set of members that can fail together is a basic event."""

import itertools
import math
from collections.abc import Iterator

from quaysim.base.errors import listing, quoted
from quaysim.reading.xml import Element
from quaysim.risk.trees.openpsa import elements
from quaysim.risk.trees.openpsa.definitions import Definition
from quaysim.risk.trees.openpsa.elements import attribute, body, content, error, expect
from quaysim.risk.trees.openpsa.expressions import Expressions

MAX_MEMBERS = 200
_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")


def members(group: Definition) -> list[Definition]:
    """Return the basic events that a group defines."""
    children = _part(group.element, "members").children
    listed = [elements.childless(expect(child, ["basic-event"])) for child in children]
    if not 2 <= len(listed) <= MAX_MEMBERS:
        raise error(group.element, f"found {len(listed)} members, expected 2 to {MAX_MEMBERS}")
    return [group._replace(kind="basic-event", element=element) for element in listed]


def causes(group: Definition, expressions: Expressions) -> Iterator[tuple[tuple[str, ...], float]]:
    """Yield each set of members that fail together, with its probability."""
    names, element = [member.name for member in members(group)], group.element
    if (model := attribute(element, "model")) not in _MODELS:
        raise error(element, f"found the model {quoted(model)}, expected one of {listing(_MODELS)}")
    total = _probability(_part(element, "distribution"), group, expressions)
    factors = _factors(group, model, len(names), expressions)
    for size, share in _shares(model, factors, len(names)).items():
        for together in itertools.combinations(names, size) if share else ():
            yield together, share * total


def _shares(model: str, factors: dict[int, float], count: int) -> dict[int, float]:
    """Return, for one set of each size, its share of a member's probability.

    The alpha factors are those for tests that are not staggered.
    """
    if model == "beta-factor":
        return {1: 1 - factors[count], count: factors[count]}
    if model == "phi-factor":
        return factors
    if model == "alpha-factor":
        mean_size = sum(size * factor for size, factor in factors.items())
        parts = {size: size * factor / mean_size for size, factor in factors.items()}
    else:  # In MGL, a factor is the probability that a cause of size - 1 failures causes more.
        parts, reached = {}, 1.0
        for size in range(1, len(factors) + 2):
            parts[size] = reached * (1 - factors.get(size + 1, 0))
            reached *= factors.get(size + 1, 0)
    return {size: part / math.comb(count - 1, size - 1) for size, part in parts.items()}


def _factors(group: Definition, model: str, count: int, values: Expressions) -> dict[int, float]:
    """Return the group's factors by level, which is the number of members that fail together."""
    element, lowest = group.element, {"beta-factor": count, "MGL": 2}.get(model, 1)
    listed = element.all("factor") + [f for e in element.all("factors") for f in e.children]
    factors, level = {}, lowest - 1
    for factor in listed:
        # The one factor of the beta model can mean only the whole group, whatever its level.
        stated = "level" in factor.attributes and model != "beta-factor"
        level = elements.whole_number(factor, "level") if stated else level + 1
        factors[level] = _probability(expect(factor, ["factor"]), group, values)
    levels = list(range(lowest, lowest + len(listed)))
    if not listed or sorted(factors) != levels or levels[-1] > count:
        raise error(element, f"expected one factor for each level from {lowest}, up to {count}")
    if model == "phi-factor" and abs(sum(factors.values()) - 1) > 1e-4:
        raise error(element, f"its factors sum to {sum(factors.values()):.6g}, expected 1")
    if model == "alpha-factor" and not any(factors.values()):
        raise error(element, "its factors are all 0, expected one above 0")
    return factors


def _probability(holder: Element, group: Definition, expressions: Expressions) -> float:
    if not 0 <= (value := expressions.number(body(holder), group.scope)) <= 1:
        raise error(holder, f"found {value} for the {holder.tag}, expected a number from 0 to 1")
    return value


def _part(group: Element, tag: str) -> Element:
    """Return the group's one child with this tag."""
    for part in content(group):
        expect(part, ("members", "distribution", "factors", "factor"))
    if len(found := group.all(tag)) != 1:
        raise error(group, f"<{group.tag}> has {len(found)} <{tag}>, expected one")
    return found[0]
