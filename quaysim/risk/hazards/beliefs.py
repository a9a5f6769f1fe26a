"""Degrees of belief in the grades low, medium and high, and the two ways in which they combine.

A belief vector is the last axis of an array. What it lacks of 1 is belief that is unassigned.
"""

import itertools
from collections.abc import Iterable

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError, quoted

GRADES = ("low", "medium", "high")
PARAMETERS = ("likelihood", "detection", "consequence", "impact")
UTILITIES = (0.0, 0.5, 1.0)

#: What each grade counts for.
Utilities = tuple[float, ...]


def _rule_base() -> Floats:
    """P(risk | parameters): each grade gets the share of the four parameters that have it.

    These are the 81 rules, with a fourth state that carries unassigned belief through the network.
    """
    states = len(GRADES) + 1
    rules = itertools.product(range(states), repeat=len(PARAMETERS))
    shares = [np.bincount(grades, minlength=states) / len(PARAMETERS) for grades in rules]
    return np.reshape(shares, [states] * (len(PARAMETERS) + 1))


_RULES = _rule_base()


def unassigned(beliefs: Floats) -> Floats:
    return np.asarray(np.maximum(1 - beliefs.sum(axis=-1), 0.0))


def event_risk(parameters: Floats) -> Floats:
    """An event's risk, from a row of beliefs for each of its four independent parameters."""
    priors = np.column_stack([parameters, unassigned(parameters)])
    return np.asarray(np.einsum("l,d,c,i,ldcir->r", *priors, _RULES)[:-1])


def factors(beliefs: Floats, weights: Floats) -> Floats:
    """What each member of a group brings to evidential reasoning. The weights sum to 1.

    The last axis has the mass that does not speak against each grade, then the mass that is
    committed to no grade, then the part of it that is due to the weight alone.
    """
    weights = weights[..., None]
    free = 1 - weights * beliefs.sum(axis=-1, keepdims=True)
    rest = np.broadcast_to(1 - weights, free.shape)
    return np.concatenate([weights * beliefs + free, free, rest], axis=-1)


def combined(product: Floats) -> Floats:
    """A group's beliefs, from the product of its members' `factors` (Yang and Xu 2002)."""
    free, by_weight = product[..., -2:-1], product[..., -1:]
    support = np.maximum(product[..., :-2] - free, 0.0)
    return np.asarray(support / (support.sum(axis=-1, keepdims=True) + free - by_weight))


def checked_utilities(given: Iterable[float]) -> Utilities:
    try:
        low, medium, high = map(float, given)
        if not isinstance(given, str) and -1e12 <= low <= medium <= high <= 1e12 and low < high:
            return low, medium, high
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"utilities: found {quoted(given)}, expected three rising numbers up to 1e12, for low, "
        "medium and high risk, such as 1, 10, 100"
    )


def utility_bounds(beliefs: Floats, utilities: Utilities = UTILITIES) -> tuple[Floats, Floats]:
    """The utility if all unassigned belief were in the lowest grade, and if in the highest."""
    assigned, rest = beliefs @ np.array(utilities), unassigned(beliefs)
    return assigned + rest * utilities[0], assigned + rest * utilities[-1]


def utility(beliefs: Floats, utilities: Utilities = UTILITIES) -> Floats:
    """The middle of the bounds."""
    least, most = utility_bounds(beliefs, utilities)
    return (least + most) / 2
