"""Degrees of belief in the grades low, medium and high combine in two ways.

A belief vector is the last axis of an array. What it lacks of 1 is belief that is unassigned.
"""

import contextlib
from collections.abc import Iterable

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError, quoted

GRADES = ("low", "medium", "high")
PARAMETERS = ("likelihood", "detection", "consequence", "impact")
UTILITIES = (0.0, 0.5, 1.0)

#: These numbers say what each grade counts for.
Utilities = tuple[float, ...]


def unassigned(beliefs: Floats) -> Floats:
    """Return the belief that is assigned to no grade."""
    return np.asarray(np.maximum(1 - beliefs.sum(axis=-1), 0.0))


def event_risk(parameters: Floats) -> Floats:
    """Return an event's risk, from a row of beliefs for each of its four independent parameters.

    Each of the paper's 81 rules gives a grade the share of the parameters that have it. Inference
    in that network therefore comes to exactly the mean of the parameters' beliefs.
    """
    return np.asarray(parameters.mean(axis=0))


def evidence_masses(beliefs: Floats, weights: Floats) -> Floats:
    """Return what each member of a group brings to evidential reasoning. The weights sum to 1.

    The last axis has the mass that does not speak against each grade, then the mass that is
    committed to no grade, then the part of it that is due to the weight alone.
    """
    weights = weights[..., None]
    uncommitted = 1 - weights * beliefs.sum(axis=-1, keepdims=True)
    by_weight = np.broadcast_to(1 - weights, uncommitted.shape)
    return np.concatenate([weights * beliefs + uncommitted, uncommitted, by_weight], axis=-1)


def combined(product: Floats) -> Floats:
    """Return a group's beliefs, from the product of its members' masses (Yang and Xu 2002)."""
    uncommitted, by_weight = product[..., -2:-1], product[..., -1:]
    support = np.maximum(product[..., :-2] - uncommitted, 0.0)
    return np.asarray(support / (support.sum(axis=-1, keepdims=True) + uncommitted - by_weight))


def checked_utilities(given: Iterable[float]) -> Utilities:
    """Return the utilities of low, medium and high risk, which must be three rising numbers."""
    with contextlib.suppress(TypeError, ValueError):
        low, medium, high = map(float, given)
        if not isinstance(given, str) and -1e12 <= low <= medium <= high <= 1e12 and low < high:
            return low, medium, high
    raise InputError(
        f"utilities: found {quoted(given)}, expected three rising numbers up to 1e12, for low, "
        "medium and high risk, such as 1, 10, 100"
    )


def utility_bounds(beliefs: Floats, utilities: Utilities = UTILITIES) -> tuple[Floats, Floats]:
    """Return the utility if all unassigned belief were in the lowest grade, and if in the highest."""
    assigned, rest = beliefs @ np.array(utilities), unassigned(beliefs)
    return assigned + rest * utilities[0], assigned + rest * utilities[-1]


def utility(beliefs: Floats, utilities: Utilities = UTILITIES) -> Floats:
    """Return the middle of the utility's bounds."""
    least, most = utility_bounds(beliefs, utilities)
    return (least + most) / 2
