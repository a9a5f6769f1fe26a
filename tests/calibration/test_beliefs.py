"""Rejected rows are grouped into beliefs, and contradicted assumptions are flagged."""

import pandas as pd
import pytest
from pytest import approx

import quaysim
from quaysim.calibration import findings
from quaysim.calibration.assumptions import contradictions
from quaysim.calibration.beliefs import leading_beliefs
from quaysim.calibration.directions import Checks


def row(node, parents, assumed, observed, **changes):
    states = ("low", "medium", "high")
    return {
        "node": node,
        "parents": parents,
        "assumed": dict(zip(states, assumed, strict=True)),
        "observed": dict(zip(states, observed, strict=True)),
        "verdict": "rejected",
        "basis": "simulation",
        "windows": 100,
        "share": 0.1,
        "tv": 0.5,
        "impact": 0.01,
        "readings": [],
        "readings_together": False,
        **changes,
    }


def test_rows_that_err_alike_are_one_belief_and_count_by_their_shares():
    hopeful, bad = (0.8, 0.2, 0), (0, 0.2, 0.8)
    reading = {"basis": "reading", "readings": ["both_legs"]}
    rows = [
        row("yc_delay", {"a": "x", "b": "p"}, hopeful, (0.4, 0, 0.6), share=0.3),
        row("yc_delay", {"a": "x", "b": "q"}, hopeful, (0, 0, 1), share=0.1),
        row("yc_delay", {"a": "x", "b": "r"}, hopeful, hopeful, verdict="supported"),
        row("yc_delay", {"a": "y", "b": "p"}, bad, hopeful),
        row("yc_delay", {"a": "y", "b": "q"}, hopeful, bad, **reading),
    ]
    first, second, third = findings.of_beliefs(pd.DataFrame(rows), simulated=True)
    assert first.startswith(
        "The expert is too optimistic about yard-crane delay when a is x and b is p or q. "
        "In both such rows, it is high in 70% of windows, where the expert says 0%."
    )
    assert "too pessimistic" in second
    assert "calibrated.bif" in second
    assert "--set audit.vehicle_downtime=both_legs" in third


def test_five_beliefs_of_most_impact_lead_and_no_basis_is_lost():
    rows = [row(f"n{i}", {}, (1, 0, 0), (0, 0, 1), impact=-i / 100) for i in range(1, 8)]
    rows[0]["basis"] = "definition"
    assert [b.node for b in leading_beliefs(pd.DataFrame(rows))] == ["n7", "n6", "n5", "n4", "n1"]


def test_an_error_planted_in_any_network_is_the_only_belief(write):
    network = """network garden {}
    variable rain { type discrete [2] {no, yes}; }
    variable lawn { type discrete [2] {dry, wet}; }
    probability (rain) { table 0.75, 0.25; }
    probability (lawn | rain) { (no) 0.9, 0.1; (yes) 0.2, 0.8; }
    """
    counts = {"rain": ["no", "no", "yes", "yes"], "lawn": ["dry", "wet"] * 2}
    records = pd.DataFrame(counts).loc[pd.RangeIndex(4).repeat([2700, 300, 600, 400])]
    audit = quaysim.check(network=write("n.bif", network), data=records.reset_index(drop=True))
    assert sorted(audit["share"]) == approx([0.25, 0.75, 1])
    assert len(audit.attrs["beliefs"]) == 1
    assert audit.attrs["findings"][1].startswith(
        "The expert misjudges lawn when rain is yes. Then it is dry in 60% of cases, "
        "where the expert says 20%. This rests on the data."
    )


def test_a_wrong_order_of_strength_names_the_parent_that_was_found_stronger():
    strength = {"node": "yc_delay", "stronger": "a", "weaker": "b", "difference": -0.2}
    strength |= {"verdict": "rejected", "readings": ["both_legs"], "readings_together": False}
    (sentence,) = findings.of_checks(Checks(pd.DataFrame(), pd.DataFrame([strength])))
    assert "right in 0 of 1 checks, wrong in 1." in sentence
    assert "b matters more than a (this changes under downtime on both legs)" in sentence


@pytest.mark.parametrize(
    ("changes", "word"),
    [
        ({"qc.weather.rain.heavy": 0.95}, "rain"),
        ({"priors.strike": {"no": 0.99, "yes": 0.01}}, "strike"),
        ({"network.model": "base"}, "strike"),
        ({"yc.repair": {"mean_hours": 0.2, "sd_hours": 0.1}}, "repair"),
        ({"qc.pause.chance": 0.05}, "pace"),
    ],
)
def test_an_assumption_is_flagged_only_while_its_value_is_contradicted(changes, word):
    def flagged(settings):
        return {entry.name for entry in contradictions(quaysim.load_study(None, settings))}

    (cleared,) = flagged({}) - flagged(changes)
    assert word in cleared
    assert flagged({"qc.weather.rain.heavy": 0.6}) == flagged({})
