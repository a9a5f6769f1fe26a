"""Hazardous events in weighted groups: each group's risk, and each event's influence on the whole."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.risk.hazards.beliefs import (
    GRADES,
    UTILITIES,
    Utilities,
    combined,
    factors,
    unassigned,
    utility,
    utility_bounds,
)

SEPARATOR = " > "
_ALL_LOW_AND_ALL_HIGH = np.eye(len(GRADES))[[0, -1]]


@dataclass(frozen=True, eq=False)
class Event:
    name: str
    beliefs: Floats
    weight: float = 1.0
    label: str = ""


@dataclass(frozen=True, eq=False)
class Group:
    """Weights count only against those of the other members. The whole system has the empty path."""

    path: tuple[str, ...]
    members: tuple["Event | Group", ...]
    weight: float = 1.0

    @cached_property
    def shares(self) -> Floats:
        weights = np.array([member.weight for member in self.members])
        return np.asarray(weights / weights.sum())

    @cached_property
    def member_factors(self) -> Floats:
        return factors(np.array([member.beliefs for member in self.members]), self.shares)

    @cached_property
    def beliefs(self) -> Floats:
        return combined(self.member_factors.prod(axis=0))

    def walk(self, share: float = 1.0) -> Iterator[tuple["Event | Group", "Group", float]]:
        """Everything below, depth first, with its group and its share of the system's weight."""
        for member, own in zip(self.members, self.shares * share, strict=True):
            yield member, self, own
            if isinstance(member, Group):
                yield from member.walk(own)

    def extremes(self) -> Floats:
        """For each event below in turn, the group's beliefs were it all low, and were it all high.

        The product over the other members is made once for each, so the work is linear.
        """
        ones = np.ones_like(self.member_factors[:1])
        before = np.cumprod(np.concatenate([ones, self.member_factors[:-1]]), axis=0)
        after = np.cumprod(np.concatenate([ones, self.member_factors[:0:-1]]), axis=0)[::-1]
        changed = [
            member.extremes() if isinstance(member, Group) else _ALL_LOW_AND_ALL_HIGH[None]
            for member in self.members
        ]
        owner = np.repeat(np.arange(len(changed)), [len(block) for block in changed])
        own = factors(np.concatenate(changed), self.shares[owner, None])
        return combined(own * (before * after)[owner, None])


def ranked_events(system: Group, utilities: Utilities = UTILITIES) -> pd.DataFrame:
    """The events by true risk influence: the mean of how far each can raise and lower the utility."""
    rows = [(m, group, share) for m, group, share in system.walk() if isinstance(m, Event)]
    table = pd.DataFrame(
        [
            (event.name, event.label, SEPARATOR.join(group.path), share)
            for event, group, share in rows
        ],
        columns=["event", "label", "group", "weight"],
    ).assign(**_risk_columns(np.array([event.beliefs for event, _, _ in rows]), utilities))
    if_low, if_high = utility(system.extremes(), utilities).T
    now = utility(system.beliefs, utilities)
    table = table.assign(hri=if_high - now, lri=now - if_low, tri=(if_high - if_low) / 2)
    scaled = table["tri"] / (utilities[-1] - utilities[0])
    rank = scaled.round(12).rank(method="min", ascending=False).astype(int)
    table.insert(0, "rank", rank)
    return table.sort_values("rank", kind="stable", ignore_index=True)


def group_risks(system: Group, utilities: Utilities = UTILITIES) -> pd.DataFrame:
    """The system, with an empty name, and then each group."""
    rows = [(system, 1.0), *((m, share) for m, _, share in system.walk() if isinstance(m, Group))]
    return pd.DataFrame(
        [(SEPARATOR.join(group.path), share) for group, share in rows], columns=["group", "weight"]
    ).assign(**_risk_columns(np.array([group.beliefs for group, _ in rows]), utilities))


def _risk_columns(beliefs: Floats, utilities: Utilities) -> dict[str, Floats]:
    least, most = utility_bounds(beliefs, utilities)
    return {
        **dict(zip(GRADES, beliefs.T, strict=True)),
        "unassigned": unassigned(beliefs).round(12),
        "utility": utility(beliefs, utilities),
        "utility_min": least,
        "utility_max": most,
    }
