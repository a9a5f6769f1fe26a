"""What the terminal's nodes and states stand for, for a reader who has not seen the study."""

import itertools
import re
from collections.abc import Mapping

from quaysim.bn.expert import FORCING
from quaysim.results.columns import DELAY_MEANINGS
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study

_BINS = re.compile(r"bin(10|[1-9])(?:\.\.bin(10|[1-9]))?")
NODE_MEANINGS = {
    **DELAY_MEANINGS,
    **{
        f"{fleet}_{ending}": words.format(name.replace(" ", "-"))
        for fleet, name in nodes.FLEET_NAMES.items()
        for ending, words in {
            "availability": "share of {} time not in repair or maintenance",
            "operators": "level of {} staffing",
            "effective_availability": "worst of {} availability, staffing and any weather felt",
        }.items()
    },
    "qc_efficiency": "share of their speed that the weather leaves the quay cranes",
}


_PLAIN = {
    "qc_delay": "quay-crane delay",
    "ht_delay_empty": "empty-vehicle delay",
    "ht_delay_loaded": "loaded-vehicle delay",
    "yc_delay": "yard-crane delay",
    "total_delay": "total delay",
    "qc_efficiency": "the quay cranes' speed in the weather",
    "qc_operable": "whether the quay can work",
    **{f"pm_{level}": f"the {level} maintenance plan" for level in nodes.PM_LEVELS},
    **{
        f"{fleet}_{suffix}": f"{name.replace(' ', '-')} {words}"
        for fleet, name in nodes.FLEET_NAMES.items()
        for suffix, words in {
            "age": "age",
            "availability": "availability",
            "effective_availability": "effective availability",
            "operators": "staffing",
        }.items()
    },
}


def plain(node: str) -> str:
    return _PLAIN.get(node, node)


def decoded(node: str, state: str) -> str:
    """The speeds that an efficiency bin or a band such as ``bin4..bin7`` stands for; else the state."""
    if node != "qc_efficiency" or not (bins := _BINS.fullmatch(state)):
        return state
    return f"{100 - 10 * int(bins[2] or bins[1])}–{110 - 10 * int(bins[1])}%"


def cut_ranges(study: Study, node: str) -> dict[str, str]:
    """The values behind each state of a delay or an availability. Other nodes have none."""
    if node not in study.limits:
        return {}
    cuts = [f"{100 * cut:.4g}%" for cut in study.limits[node]]
    between = [f"{low} to {high}" for low, high in itertools.pairwise(cuts)]
    rising = [f"under {cuts[0]}", *between, f"{cuts[-1]} or more"]
    ranges = rising if node in nodes.DELAYS else rising[::-1]
    return dict(zip(study.states[node], ranges, strict=True))


def percentages(row: Mapping[str, float] | None, between: str = " / ") -> str:
    return between.join(f"{100 * p:.0f}" for p in row.values()) if row else ""


def stated(parents: Mapping[str, str]) -> dict[str, str]:
    """A row's parents, without the "no storm, no strike" that every ordinary row has."""
    rest = {n: s for n, s in parents.items() if n not in FORCING or FORCING[n] == s}
    return rest or dict(parents)


def condition(parents: Mapping[str, str], names: bool = True) -> str:
    """A row's label. Without `names` it lists only states, unless one parent says it all."""
    shown = {node: decoded(node, state) for node, state in stated(parents).items()}
    if not names and len(shown) > 1:
        return " · ".join(shown.values())
    return nodes.describe(shown) or "prior"
