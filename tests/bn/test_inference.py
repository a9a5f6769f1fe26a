import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pgmpy.inference import VariableElimination

from quaysim import InputError
from quaysim.bn.inference import evidence_probability, joint, posteriors
from quaysim.bn.network import Network, Table
from tests.bn.test_formats import random_network


def binary(parents_of, rows):
    tables = [
        Table(n, parents, np.broadcast_to(rows(len(parents)), [2] * (len(parents) + 1)))
        for n, parents in parents_of.items()
    ]
    return Network.checked(dict.fromkeys(parents_of, ("a", "b")), tables)


@given(st.integers(0, 10**6), st.integers(0, 3))
def test_inference_agrees_with_pgmpy(seed, observed):
    network = random_network(seed)
    solver, names = VariableElimination(network.to_pgmpy()), list(network.states)
    evidence = {node: network.states[node][0] for node in names[:observed]}
    for node, ours in posteriors(network, evidence, names[observed:]).items():
        assert ours == pytest.approx(solver.query([node], evidence).values)
    assert joint(network, ["n5", "n3"], evidence) == pytest.approx(
        solver.query(["n5", "n3"], evidence).values
    )
    expected = solver.query(list(evidence)).get_value(**evidence) if evidence else 1
    assert evidence_probability(network, evidence) == pytest.approx(expected)


def test_evidence_on_thousands_of_nodes_does_not_underflow():
    signs = {f"s{n}": ("cause",) for n in range(3001)}
    network = binary(
        {"cause": (), **signs}, lambda k: [[0.9, 0.1], [0.1, 0.9]] if k else [0.5, 0.5]
    )
    evidence = {sign: "ab"[n % 2] for n, sign in enumerate(signs)}  # all but one cancel in pairs
    assert posteriors(network, evidence)["cause"] == pytest.approx([0.9, 0.1])


def test_the_probability_of_much_evidence_is_the_sum_over_its_causes():
    chance = np.array([[0.2, 0.3], [0.25, 0.35]])
    tables = {root: Table(root, (), np.array([0.5, 0.5])) for root in "xyz"}
    for name in (f"{pair}{number}" for pair in ("xy", "yz", "xz") for number in range(120)):
        tables[name] = Table(name, tuple(name[:2]), np.stack([chance, 1 - chance], axis=-1))
    network = Network(dict.fromkeys(tables, ("a", "b")), tables)
    expected = np.einsum("xy,yz,xz->", *[chance**120] * 3) / 8
    found = evidence_probability(network, dict.fromkeys(list(tables)[3:], "a"))
    assert math.log(found) == pytest.approx(math.log(expected), abs=1e-9)


def test_a_long_chain_forgets_its_start_at_the_known_rate():
    chain = {f"n{n}": (f"n{n - 1}",) * (n > 0) for n in range(3000)}
    network = binary(chain, lambda k: [[0.9999, 0.0001], [0.0001, 0.9999]] if k else [0.5, 0.5])
    first = posteriors(network, {"n2999": "a"})["n0"][0]
    assert first == pytest.approx((1 + math.pow(0.9998, 2999)) / 2)


def test_a_network_too_dense_to_solve_is_refused():
    roots = [f"r{n}" for n in range(40)]
    pairs = {f"{a}{b}": (a, b) for a in roots for b in roots if a < b}
    network = binary(dict.fromkeys(roots, ()) | pairs, lambda _: [0.5, 0.5])
    with pytest.raises(InputError, match=r"too densely connected.*--node"):
        posteriors(network)
    assert posteriors(network, nodes=["r0r1"])["r0r1"] == pytest.approx([0.5, 0.5])
