"""Networks are judged as they are used: on random questions, and on the effect of changing a root."""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Mask
from quaysim.bn.elimination import Elimination
from quaysim.bn.inference import answers
from quaysim.bn.network import Network
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.tally import StateTally, tally, total_variation
from quaysim.terminal.nodes import describe
from quaysim.terminal.study.schema import Scenario

QUESTIONS, MOST_GIVEN = 300, 4
#: A question needs this share of the windows behind it, within these bounds on their number.
_NEEDED_SHARE, _FEWEST_WINDOWS, _PLENTY_OF_WINDOWS = 0.05, 30, 3000
_TRIES, _MOST_EFFECTS = 3000, 60


class _Side(NamedTuple):
    """One side of an effect has its evidence, and the windows among which that is looked for."""

    given: Mapping[str, str]
    windows: Observations


def questions(
    networks: Mapping[str, Network],
    observed: Observations,
    outcomes: Sequence[str],
    excused: Mapping[str, Mask],
    seed: int,
) -> pd.DataFrame:
    """Return a row for each question, which asks for an outcome given one to four random nodes.

    `noise` is the distance that a perfect network would have, on average, from so few windows.
    No question is asked of an outcome that is `excused` in most of the windows behind it. A
    network that calls the evidence impossible has a distance of 1.
    """
    records: list[tuple[object, ...]] = []
    needed = int(np.clip(_NEEDED_SHARE * len(observed), _FEWEST_WINDOWS, _PLENTY_OF_WINDOWS))
    for given in _random_evidence(observed, seed):
        if (agrees := observed.agrees(given)).sum() < needed:
            continue
        asked = {
            node: tallied
            for node in outcomes
            if node not in given and not (node in excused and excused[node][agrees].mean() > 0.5)
            if (tallied := _tally_among(observed, node, agrees)).n[0] >= needed
        }
        asked = dict(itertools.islice(asked.items(), QUESTIONS - len(records)))
        posteriors = {net: answers(net, given, list(asked)) for net in {*networks.values()}}
        for node, tallied in asked.items():
            p, n = tallied.p[0], tallied.n[0]
            noise = np.sqrt(2 / np.pi * (p * (1 - p)).clip(0) / n).sum() / 2
            answered = [posteriors[network] for network in networks.values()]
            distances = [float(total_variation(a[node], p)) if a else 1.0 for a in answered]
            records.append((describe(given), node, n.round(1), noise, *distances))
        if len(records) == QUESTIONS:
            break
    columns = ["given", "node", "n", "noise", *(f"tv_{name}" for name in networks)]
    return pd.DataFrame(records, columns=columns)


def question_summary(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Return the `mean`, `p95` and `worst` distance of each network, and the mean `noise`."""
    if table.empty:
        return {}
    distances = {str(c).removeprefix("tv_"): table[c] for c in table if str(c).startswith("tv_")}
    return {
        name: {
            "mean": float(column.mean()),
            "p95": float(column.quantile(0.95)),
            "worst": float(column.max()),
            "noise": float(table["noise"].mean()),
        }
        for name, column in distances.items()
    }


def effects(
    networks: Mapping[str, Network],
    observed: Observations,
    scenarios: Sequence[tuple[Scenario, Observations]],
    target: tuple[str, str],
    confidence: float,
) -> pd.DataFrame:
    """Return the change in P(target) from one state of a root to another, with its interval.

    First come the scenarios that differ in one root alone, while others are `held`. Then each root
    goes from its first state to each other one, with the rest left to chance.
    """
    node, state = target
    expert = networks["expert"]
    index = expert.states[node].index(state)
    roots = [root for root in expert.roots if root in observed.codes and root != node]

    @functools.cache
    def by_root(network: Network) -> dict[str, Floats]:
        """Return P(target | root) for every root, by Bayes' rule from one elimination."""
        elimination = Elimination(network, {node: state}, wanted=roots)
        posterior, total = elimination.posteriors(), elimination.evidence_probability
        priors = {root: network.tables[root].values for root in roots if root in network.roots}
        return {r: posterior[r] * total / np.where(p > 0, p, np.nan) for r, p in priors.items()}

    @functools.cache
    def chance(network: Network, *given: tuple[str, str]) -> float:
        root, value = given[0]
        if len(given) == 1 and root in by_root(network):
            return float(by_root(network)[root][network.states[root].index(value)])
        answer = answers(network, dict(given), [node])
        return float(answer[node][index]) if answer else np.nan

    records: list[tuple[object, ...]] = []
    for root, before, after in _contrasts(expert, roots, observed, scenarios, node):
        old = _tally_among(before.windows, node, before.windows.agrees(before.given))
        new = _tally_among(after.windows, node, after.windows.agrees(after.given))
        if min(old.n[0], new.n[0]) < _FEWEST_WINDOWS:
            continue
        change = new.p[0, index] - old.p[0, index]
        # The two ends are independent, so their errors add in squares (Newcombe 1998).
        old_below, old_above = (abs(end - old.p)[0, index] for end in old.interval(1 - confidence))
        new_below, new_above = (abs(end - new.p)[0, index] for end in new.interval(1 - confidence))
        low, high = change - np.hypot(new_below, old_above), change + np.hypot(new_above, old_below)
        in_networks = [
            chance(network, *after.given.items()) - chance(network, *before.given.items())
            for network in networks.values()
        ]
        held = describe({name: value for name, value in before.given.items() if name != root})
        states = before.given[root], after.given[root]
        records.append((root, *states, held, change, low, high, *in_networks))
        if len(records) == _MOST_EFFECTS:
            break
    columns = ["root", "before", "after", "held", "simulated", "simulated_low", "simulated_high"]
    return pd.DataFrame(records, columns=[*columns, *networks])


def _contrasts(
    network: Network,
    roots: list[str],
    observed: Observations,
    scenarios: Sequence[tuple[Scenario, Observations]],
    node: str,
) -> Iterator[tuple[str, _Side, _Side]]:
    """Yield a root, and two sets of evidence that differ in that root alone."""
    sides = [_Side(scenario.given, windows) for scenario, windows in scenarios]
    sides = [side for side in sides if len(side.given) > 1 and node not in side.given]
    for before, after in itertools.combinations(sides, 2):
        differing = {name for name, _ in before.given.items() ^ after.given.items()}
        same_nodes = before.given.keys() == after.given.keys()
        if same_nodes and len(differing) == 1 and differing.issubset(roots):
            yield differing.pop(), before, after
    for root in roots:
        sides = [_Side({root: state}, observed) for state in network.states[root]]
        occurring = [side for side in sides if observed.agrees(side.given).any()]
        yield from ((root, occurring[0], other) for other in occurring[1:])


def _random_evidence(observed: Observations, seed: int) -> Iterator[dict[str, str]]:
    """Yield distinct sets of evidence, each on a few of the observed nodes."""
    rng, drawn = np.random.default_rng(seed), set()
    names, states = list(observed.codes), observed.states
    for _ in range(_TRIES):
        count = min(int(rng.integers(MOST_GIVEN)) + 1, len(names))
        chosen = [names[index] for index in sorted(rng.choice(len(names), count, replace=False))]
        given = {node: states[node][rng.integers(len(states[node]))] for node in chosen}
        if (key := tuple(given.items())) not in drawn:
            drawn.add(key)
            yield given


def _tally_among(observed: Observations, node: str, chosen: Mask) -> StateTally:
    return tally(observed, node, np.where(chosen, 0, MISSING), 1)
