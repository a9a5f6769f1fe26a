"""These words explain the terminal's nodes and states to a reader who has not seen the study."""

import re
from collections.abc import Mapping

from quaysim.bn.expert import FORCING
from quaysim.results.columns import DELAY_MEANINGS
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study

_BINS = re.compile(r"bin(10|[1-9])(?:\.\.bin(10|[1-9]))?")
_FLEET_ADJECTIVES = {fleet: name.replace(" ", "-") for fleet, name in nodes.FLEET_NAMES.items()}
NODE_MEANINGS = {
    **DELAY_MEANINGS,
    **{
        f"{fleet}_{ending}": words.format(name)
        for fleet, name in _FLEET_ADJECTIVES.items()
        for ending, words in {
            "availability": "share of {} time not in repair or maintenance",
            "operators": "level of {} staffing",
            "effective_availability": "worst of {} availability, staffing and any weather felt",
        }.items()
    },
    "qc_efficiency": "share of their speed that the weather leaves the quay cranes",
}


_PLAIN_NAMES = {
    "qc_delay": "quay-crane delay",
    "ht_delay_empty": "empty-vehicle delay",
    "ht_delay_loaded": "loaded-vehicle delay",
    "yc_delay": "yard-crane delay",
    "total_delay": "total delay",
    "qc_efficiency": "the quay cranes' speed in the weather",
    "qc_operable": "whether the quay can work",
    **{f"pm_{level}": f"the {level} maintenance plan" for level in nodes.PM_LEVELS},
    **{
        f"{fleet}_{ending}": f"{name} {ending.replace('_', ' ')}"
        for fleet, name in _FLEET_ADJECTIVES.items()
        for ending in ("age", "availability", "effective_availability")
    },
    **{f"{fleet}_operators": f"{name} staffing" for fleet, name in _FLEET_ADJECTIVES.items()},
}


def plain(node: str) -> str:
    """Return a node's name as it would stand in a sentence."""
    return _PLAIN_NAMES.get(node, node)


def decoded(node: str, state: str) -> str:
    """Return the speeds that an efficiency bin or band stands for, or else the state itself."""
    if node != "qc_efficiency" or not (bins := _BINS.fullmatch(state)):
        return state
    return f"{100 - 10 * int(bins[2] or bins[1])}–{110 - 10 * int(bins[1])}%"


def cut_ranges(study: Study, node: str) -> dict[str, str]:
    """Return the range of values behind each state of a delay or an availability."""
    if node not in study.limits:
        return {}
    ranges = nodes.range_labels(node, study.limits[node])
    return dict(zip(study.states[node], ranges, strict=True))


def percentages(row: Mapping[str, float] | None, separator: str = " / ") -> str:
    """Return a distribution as whole percentages, such as ``70 / 20 / 10``."""
    return separator.join(f"{100 * p:.0f}" for p in row.values()) if row else ""


def stated(parents: Mapping[str, str]) -> dict[str, str]:
    """Return a row's parents, without the "no storm, no strike" that every ordinary row has."""
    rest = {n: s for n, s in parents.items() if n not in FORCING or FORCING[n] == s}
    return rest or dict(parents)


def condition(parents: Mapping[str, str], names: bool = True) -> str:
    """Return a row's label. Without `names` it lists only the states, if there are several."""
    shown = {node: decoded(node, state) for node, state in stated(parents).items()}
    if not names and len(shown) > 1:
        return " · ".join(shown.values())
    return nodes.describe(shown) or "prior"
