"""Judge networks as they are used: on random questions, and on the effect of changing a root."""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Mask
from quaysim.bn.elimination import Elimination
from quaysim.bn.inference import answers
from quaysim.bn.network import Network
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.tally import Tally, tally, total_variation
from quaysim.terminal.nodes import describe
from quaysim.terminal.study.schema import Scenario

QUESTIONS, MOST_GIVEN = 300, 4
#: A question needs this share of the windows behind it, within these bounds on their number.
_SHARE, _FEWEST, _PLENTY = 0.05, 30, 3000
_TRIES, _MOST_EFFECTS = 3000, 60

Given = Mapping[str, str]


def windows_needed(seen: Observations) -> int:
    return int(np.clip(_SHARE * len(seen), _FEWEST, _PLENTY))


def questions(
    networks: Mapping[str, Network],
    seen: Observations,
    outcomes: Sequence[str],
    undefined: Mapping[str, Mask],
    seed: int,
) -> pd.DataFrame:
    """A row for each question: an outcome, under evidence on one to four random nodes.

    `noise` is the distance that a perfect network would have, on average, from so few windows.
    No question is asked of an outcome that is `undefined` in most of the windows behind it. A
    network that calls the evidence impossible has a distance of 1.
    """
    records, needed = list[dict[str, object]](), windows_needed(seen)
    for given in _random_evidence(seen, seed):
        if (agrees := seen.agrees(given)).sum() < needed:
            continue
        asked = {
            node: found
            for node in outcomes
            if node not in given
            and not (node in undefined and undefined[node][agrees].mean() > 0.5)
            if (found := _among(seen, node, agrees)).n[0] >= needed
        }
        asked = dict(itertools.islice(asked.items(), QUESTIONS - len(records)))
        said = {network: answers(network, given, list(asked)) for network in {*networks.values()}}
        for node, found in asked.items():
            p, n = found.p[0], found.n[0]
            noise = np.sqrt(2 / np.pi * (p * (1 - p)).clip(0) / n).sum() / 2
            distances = {
                f"tv_{name}": float(total_variation(said[net][node], p)) if said[net] else 1.0
                for name, net in networks.items()
            }
            record = {"given": describe(given), "node": node, "n": n.round(1), "noise": noise}
            records.append(record | distances)
        if len(records) == QUESTIONS:
            break
    columns = ["given", "node", "n", "noise", *(f"tv_{name}" for name in networks)]
    return pd.DataFrame(records, columns=columns)


def question_summary(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    """The `mean`, `p95` and `worst` distance of each network, and the mean `noise`."""
    if table.empty:
        return {}
    distances = {str(c).removeprefix("tv_"): table[c] for c in table if str(c).startswith("tv_")}
    return {
        name: {
            "mean": float(own.mean()),
            "p95": float(own.quantile(0.95)),
            "worst": float(own.max()),
            "noise": float(table["noise"].mean()),
        }
        for name, own in distances.items()
    }


def effects(
    networks: Mapping[str, Network],
    seen: Observations,
    scenarios: Sequence[tuple[Scenario, Observations]],
    target: tuple[str, str],
    confidence: float,
) -> pd.DataFrame:
    """The change in P(target) from one state of a root to another, with an interval for each.

    First come the scenarios that differ in one root alone, while others are `held`. Then each root
    goes from its first state to each other one, with the rest left to chance.
    """
    (node, state), expert = target, networks["expert"]
    at, records = expert.states[node].index(state), []
    roots = [root for root in expert.roots if root in seen.codes and root != node]

    @functools.cache
    def by_root(network: Network) -> dict[str, Floats]:
        """P(target | root) for every root, by Bayes' rule from one elimination."""
        reached = Elimination(network, {node: state}, wanted=roots)
        found, total = reached.posteriors(), reached.evidence_probability
        priors = {root: network.tables[root].values for root in roots if root in network.roots}
        return {r: found[r] * total / np.where(p > 0, p, np.nan) for r, p in priors.items()}

    @functools.cache
    def chance(network: Network, *given: tuple[str, str]) -> float:
        (root, value), *others = given
        if not others and root in by_root(network):
            return float(by_root(network)[root][network.states[root].index(value)])
        answer = answers(network, dict(given), [node])
        return float(answer[node][at]) if answer else np.nan

    pairs = _pairs(expert, roots, seen, scenarios, node)
    for root, before, after, old, new in itertools.islice(pairs, _MOST_EFFECTS):
        change = new.p[0, at] - old.p[0, at]
        # The two ends are independent, so their errors add in squares (Newcombe 1998).
        (old_below, old_above), (new_below, new_above) = (
            [abs(end[0, at] - own.p[0, at]) for end in own.interval(1 - confidence)]
            for own in (old, new)
        )
        changes = [
            chance(net, *after.items()) - chance(net, *before.items()) for net in networks.values()
        ]
        held = describe({name: value for name, value in before.items() if name != root})
        low, high = change - np.hypot(new_below, old_above), change + np.hypot(new_above, old_below)
        row = (root, before[root], after[root], held, change, low, high)
        records.append((*row, *changes))
    columns = ["root", "before", "after", "held", "simulated", "simulated_low", "simulated_high"]
    return pd.DataFrame(records, columns=[*columns, *networks])


def _pairs(
    network: Network,
    roots: list[str],
    seen: Observations,
    scenarios: Sequence[tuple[Scenario, Observations]],
    node: str,
) -> Iterator[tuple[str, Given, Given, Tally, Tally]]:
    def sides() -> Iterator[tuple[str, list[tuple[Given, Observations]]]]:
        held = [(s.given, own) for s, own in scenarios if len(s.given) > 1 and node not in s.given]
        for first, second in itertools.combinations(held, 2):
            differ = {name for name, _ in first[0].items() ^ second[0].items()}
            if first[0].keys() == second[0].keys() and len(differ) == 1 and differ <= {*roots}:
                yield differ.pop(), [first, second]
        for root in roots:
            occur: list[Given] = [
                {root: s} for s in network.states[root] if seen.agrees({root: s}).any()
            ]
            yield from ((root, [(occur[0], seen), (other, seen)]) for other in occur[1:])

    for root, ((before, first), (after, second)) in sides():
        old = _among(first, node, first.agrees(before))
        new = _among(second, node, second.agrees(after))
        if min(old.n[0], new.n[0]) >= _FEWEST:
            yield root, before, after, old, new


def _random_evidence(seen: Observations, seed: int) -> Iterator[Given]:
    rng, names, drawn = np.random.default_rng(seed), list(seen.codes), set()
    for _ in range(_TRIES):
        count = min(int(rng.integers(MOST_GIVEN)) + 1, len(names))
        chosen = [names[at] for at in sorted(rng.choice(len(names), count, replace=False))]
        given = {node: seen.states[node][rng.integers(len(seen.states[node]))] for node in chosen}
        if (key := tuple(given.items())) not in drawn:
            drawn.add(key)
            yield given


def _among(seen: Observations, node: str, chosen: Mask) -> Tally:
    return tally(seen, node, np.where(chosen, 0, MISSING), 1)
