"""Inference along the slices agrees with pyAgrum on the unrolled network."""

import numpy as np
import pyagrum
import pytest

from quaysim import InputError
from quaysim.bn.formats.files import render_network
from quaysim.bn.network import Network, Table
from quaysim.bn.two_slice import Slice, TwoSliceNetwork

SIZES = {"sky": 3, "queue": 4, "fault": 2, "clock": 2, "loss": 3, "queue_end": 4, "alarm": 2}
STATES = {node: tuple("abcd"[:size]) for node, size in SIZES.items()}
PARENTS = {
    "loss": ("sky", "fault", "queue", "clock"),
    "queue_end": ("loss", "queue"),
    "alarm": ("fault", "loss"),
}
CARRIED = {"sky": "sky", "fault": "fault", "queue": "queue_end"}


def random_case(seed, length=5):
    """A network, and slices in which random nodes are seen or have tables of their own."""
    rng = np.random.default_rng(seed)

    def table(node, parents=()):
        return Table(node, parents, rng.dirichlet([0.7] * SIZES[node], [SIZES[p] for p in parents]))

    first = Network(STATES, {node: table(node, PARENTS.get(node, ())) for node in SIZES})
    network = TwoSliceNetwork(first, {n: table(n, (parent,)) for n, parent in CARRIED.items()})
    slices = [
        Slice(
            {node: str(rng.choice(STATES[node])) for node in SIZES if rng.random() < 0.3},
            [table(node) for node in ("sky", "clock") if rng.random() < 0.25],
        )
        for _ in range(length)
    ]
    return network, slices


def in_pyagrum(network, slices, tmp_path, seen):
    """Each slice's posteriors, given the evidence of the first so many."""
    (tmp_path / "n.bif").write_text(render_network(network.unrolled(slices), ".bif"))
    solver = pyagrum.LazyPropagation(pyagrum.loadBN(str(tmp_path / "n.bif")))
    solver.setEvidence(
        {f"{n}_{at}": s for at, known in enumerate(slices[:seen]) for n, s in known.given.items()}
    )
    return [
        {n: solver.posterior(f"{n}_{at}").toarray() for n in SIZES} for at in range(len(slices))
    ]


@pytest.mark.parametrize("seed", range(8))
def test_smoothing_and_filtering_match_pyagrum(seed, tmp_path):
    network, slices = random_case(seed)
    theirs = in_pyagrum(network, slices, tmp_path, seen=5)
    for ours, expected in zip(network.smoothed(slices, list(SIZES)), theirs, strict=True):
        for node in SIZES:
            assert ours[node] == pytest.approx(expected[node], abs=1e-5)
    *_, belief = network.beliefs(slices[:2])
    filtered = network.posteriors(belief, slices[2], ["loss", "fault"])
    for node, expected in in_pyagrum(network, slices, tmp_path, seen=3)[2].items():
        assert filtered.get(node, expected) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_looking_ahead_matches_pyagrum(seed, tmp_path):
    network, slices = random_case(seed)
    *_, belief = network.beliefs(slices[:2])
    target = "loss"
    for known in reversed(slices[2:]):
        target = network.look_ahead(Slice(tables=known.tables), target)
    expected = in_pyagrum(network, slices, tmp_path, seen=2)[4]["loss"]
    assert network.foretold(belief, target) == pytest.approx(expected, abs=1e-5)


def test_a_long_run_of_evidence_does_not_underflow():
    network, _ = random_case(0)
    slices = [Slice({"loss": "b", "alarm": "a"})] * 1200
    *_, before, last = (
        network.posteriors(b, slices[0], ["sky"]) for b in list(network.beliefs(slices))[-2:]
    )
    assert last["sky"].sum() == pytest.approx(1)
    assert last["sky"] == pytest.approx(before["sky"])


def test_two_slices_give_the_network_back_unless_they_differ():
    network, _ = random_case(1)
    two = network.unrolled([Slice()] * 2)
    again = TwoSliceNetwork.from_unrolled(two)
    assert {n: t.parents[0] for n, t in again.transitions.items()} == CARRIED
    assert again.transitions["queue"].values == pytest.approx(network.transitions["queue"].values)
    alarm = two.tables["alarm_1"]
    with pytest.raises(InputError, match="table alarm_1: expected the same in both slices"):
        TwoSliceNetwork.from_unrolled(
            two.replace(Table("alarm_1", alarm.parents, 1 - alarm.values))
        )
    with pytest.raises(InputError, match="_2: expected each node twice"):
        TwoSliceNetwork.from_unrolled(network.unrolled([Slice()] * 3))
