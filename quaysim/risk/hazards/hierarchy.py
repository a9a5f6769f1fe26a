"""Hazardous events form weighted groups, which give each group's risk and each event's influence."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.risk.hazards import beliefs as reasoning
from quaysim.risk.hazards.beliefs import GRADES, UTILITIES, Utilities, utility

SEPARATOR = " > "
_ALL_LOW_AND_ALL_HIGH = np.eye(len(GRADES))[[0, -1]]


@dataclass(frozen=True, eq=False)
class Event:
    """A hazardous event has beliefs in low, medium and high risk, and a weight within its group."""

    name: str
    beliefs: Floats
    weight: float = 1.0
    label: str = ""


@dataclass(frozen=True, eq=False)
class HazardGroup:
    """A group's weight counts only against its siblings'. The whole system has the empty path."""

    path: tuple[str, ...]
    members: tuple["Member", ...]
    weight: float = 1.0

    @cached_property
    def shares(self) -> Floats:
        weights = np.array([member.weight for member in self.members])
        return np.asarray(weights / weights.sum())

    @cached_property
    def masses(self) -> Floats:
        return reasoning.evidence_masses(
            np.array([member.beliefs for member in self.members]), self.shares
        )

    @cached_property
    def beliefs(self) -> Floats:
        return reasoning.combined(self.masses.prod(axis=0))

    def walk(self, share: float = 1.0) -> Iterator["tuple[Member, HazardGroup, float]"]:
        """Yield all below, depth first, each with its group and its share of the system's weight."""
        for member, member_share in zip(self.members, self.shares * share, strict=True):
            yield member, self, member_share
            if isinstance(member, HazardGroup):
                yield from member.walk(member_share)

    def extremes(self) -> Floats:
        """Return the group's beliefs if each event below in turn were all low, and if it were all high.

        The product over the other members is made once for each, so the work is linear.
        """
        ones = np.ones_like(self.masses[:1])
        before = np.cumprod(np.concatenate([ones, self.masses[:-1]]), axis=0)
        after = np.cumprod(np.concatenate([ones, self.masses[:0:-1]]), axis=0)[::-1]
        changed = [
            member.extremes() if isinstance(member, HazardGroup) else _ALL_LOW_AND_ALL_HIGH[None]
            for member in self.members
        ]
        owner = np.repeat(np.arange(len(changed)), [len(block) for block in changed])
        changed_masses = reasoning.evidence_masses(
            np.concatenate(changed), self.shares[owner, None]
        )
        return reasoning.combined(changed_masses * (before * after)[owner, None])


Member = Event | HazardGroup


def ranked_events(system: HazardGroup, utilities: Utilities = UTILITIES) -> pd.DataFrame:
    """Rank the events by true risk influence: the mean of how far each can raise and lower the utility."""
    events = [(m, group, share) for m, group, share in system.walk() if isinstance(m, Event)]
    rows = [(e.name, e.label, SEPARATOR.join(group.path), share) for e, group, share in events]
    risks = _risk_columns(np.array([event.beliefs for event, _, _ in events]), utilities)
    table = pd.DataFrame(rows, columns=["event", "label", "group", "weight"]).assign(**risks)
    if_low, if_high = utility(system.extremes(), utilities).T
    now = utility(system.beliefs, utilities)
    table = table.assign(hri=if_high - now, lri=now - if_low, tri=(if_high - if_low) / 2)
    scaled = table["tri"] / (utilities[-1] - utilities[0])
    rank = scaled.round(12).rank(method="min", ascending=False).astype(int)
    table.insert(0, "rank", rank)
    return table.sort_values("rank", kind="stable", ignore_index=True)


def group_risks(system: HazardGroup, utilities: Utilities = UTILITIES) -> pd.DataFrame:
    """Return the risk of the system, which has an empty name, and then that of each group."""
    shares = {system: 1.0}
    shares |= {m: share for m, _, share in system.walk() if isinstance(m, HazardGroup)}
    rows = [(SEPARATOR.join(group.path), share) for group, share in shares.items()]
    risks = _risk_columns(np.array([group.beliefs for group in shares]), utilities)
    return pd.DataFrame(rows, columns=["group", "weight"]).assign(**risks)


def _risk_columns(beliefs: Floats, utilities: Utilities) -> dict[str, Floats]:
    least, most = reasoning.utility_bounds(beliefs, utilities)
    return {
        **dict(zip(GRADES, beliefs.T, strict=True)),
        "unassigned": reasoning.unassigned(beliefs).round(12),
        "utility": utility(beliefs, utilities),
        "utility_min": least,
        "utility_max": most,
    }
