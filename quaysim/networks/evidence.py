"""A query's evidence is read here: states, numbers, probabilities afterwards, and likelihoods."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from quaysim.base.errors import InputError, listing, quoted
from quaysim.bn.elimination import Potential
from quaysim.bn.network import SUM_TOLERANCE, Network, States
from quaysim.bn.uncertain import likelihoods_for
from quaysim.reading.names import find
from quaysim.terminal.nodes import covered
from quaysim.terminal.study.numbers import share_of, split_number
from quaysim.terminal.study.schema import Study

#: Each node has a state, a number, or numbers by state, which text writes as ``medium:0.7,high:0.1``.
Given: TypeAlias = Mapping[str, str | float | Mapping[str, float]]
Likelihood: TypeAlias = Mapping[str, str | Mapping[str, float]]

_PAIR = re.compile(r"\s*([^:]+?)\s*:\s*([^:,;]+?)\s*(?:[,;]|$)")
#: The probabilities of all of a node's states may miss a sum of 1 by this, as 33% thrice does.
_ROUNDING = 0.01 + SUM_TOLERANCE


@dataclass(frozen=True)
class Evidence:
    """Nodes and states are spelled as in the network, and each node has one kind of evidence."""

    states: dict[str, str]
    #: These are the probabilities of some states of a node once all the evidence is in.
    probabilities: dict[str, dict[str, float]]
    #: These say how likely what was seen is under each state of a node.
    likelihoods: dict[str, dict[str, float]]

    @property
    def labels(self) -> dict[str, str]:
        """Return a short text for each node, such as ``medium`` or ``medium:0.7``."""

        def listed(numbers: Mapping[str, float]) -> str:
            return ",".join(f"{state}:{number:.4g}" for state, number in numbers.items())

        return {
            **self.states,
            **{node: listed(chances) for node, chances in self.probabilities.items()},
            **{node: f"likelihood {listed(weights)}" for node, weights in self.likelihoods.items()},
        }

    def stated_factors(self, network: Network) -> list[Potential]:
        """Return the likelihoods that were given."""
        factors = []
        for node, weights in self.likelihoods.items():
            states = network.states[node]
            by_state = {
                s: weight for band, weight in weights.items() for s in covered(states, band)
            }
            factors.append(Potential((node,), np.array([by_state[state] for state in states])))
        return factors

    def factors(self, network: Network) -> list[Potential]:
        """Return the likelihoods that stand for all the uncertain evidence."""
        stated = self.stated_factors(network)
        if not self.probabilities:
            return stated
        return [*stated, *likelihoods_for(network, self.probabilities, self.states, stated)]


def read_evidence(
    given: Given | None, likelihood: Likelihood | None, study: Study, states: States
) -> Evidence:
    """Return the evidence for a network with these states, or raise an `InputError`."""
    uncertain = {
        name: value
        for name, value in (given or {}).items()
        if _by_state(name, value, study, states)
    }
    certain = {name: str(value) for name, value in (given or {}).items() if name not in uncertain}
    evidence = Evidence(study.evidence(certain, states), {}, {})
    for stated, found, read in (
        (uncertain, evidence.probabilities, _probabilities),
        (likelihood or {}, evidence.likelihoods, _weights),
    ):
        for name, value in stated.items():
            node, numbers = _spelled(name, value, study, states)
            if node in evidence.labels:
                raise InputError(f"{node} has evidence twice, expected it once")
            left_out = [s for s in states[node] if not _naming(numbers, s, states[node])]
            found[node] = read(node, numbers, left_out)
    return evidence


def _by_state(name: str, value: object, study: Study, states: States) -> bool:
    """Say whether a value has numbers by state. A state's own name may have a colon too."""
    if not isinstance(value, str):
        return isinstance(value, Mapping)
    node = find(study.names.our_node(name), states) or find(name, states) or ""
    return ":" in value and not find(study.names.our_state(node, value), states.get(node, ()))


def _naming(numbers: Mapping[str, object], state: str, states: tuple[str, ...]) -> list[str]:
    """Return those of the named states and bands that cover a state."""
    return [band for band in numbers if state in covered(states, band)]


def _spelled(
    name: str, value: object, study: Study, states: States
) -> tuple[str, dict[str, object]]:
    """Return a node, and what is stated for its states, in the network's spelling."""
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        pairs = [] if _PAIR.sub("", str(value)) else _PAIR.findall(str(value))
    if not pairs:
        raise InputError(
            f"{name}: found {quoted(str(value))}, expected states with numbers, such as "
            "medium:0.7,high:0.1"
        )
    numbers: dict[str, object] = {}
    for label, number in pairs:
        ((node, state),) = study.evidence({name: label}, states).items()
        if any(_naming(numbers, s, states[node]) for s in covered(states[node], state)):
            raise InputError(f"{node}: the state {state} has two numbers, expected one")
        numbers[state] = number
    return node, numbers


def _probabilities(
    node: str, numbers: Mapping[str, object], left_out: list[str]
) -> dict[str, float]:
    chances = {state: share_of(f"{node}={state}", number) for state, number in numbers.items()}
    total = sum(chances.values())
    if total > 1 + _ROUNDING or (not left_out and total < 1 - _ROUNDING):
        raise InputError(
            f"{node}: the probabilities sum to {total:.4g}, expected {'at most ' if left_out else ''}1; "
            "if they say how likely a report is in each state, give them with --likelihood"
        )
    return chances


def _weights(node: str, numbers: Mapping[str, object], left_out: list[str]) -> dict[str, float]:
    if left_out:
        raise InputError(
            f"{node}: the likelihood has no number for {listing(left_out)}, expected one for every "
            "state; for a state's probability, use --given"
        )
    weights = {}
    for state, text in numbers.items():
        number, unit = split_number(text) or (math.nan, "")
        if unit not in ("", "%") or not 0 <= number <= 1e12:
            raise InputError(
                f"{node}={state}: found the likelihood {quoted(str(text))}, expected a number from "
                "0 to 1e12"
            )
        weights[state] = number / 100 if unit else number
    if not any(weights.values()):
        raise InputError(f"{node}: every likelihood is 0, expected some above 0")
    return weights
