"""Sensitivity indices, against theory."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from quaysim.sweeps.influence import indices, verdicts_of
from quaysim.sweeps.ranges import draw_sample
from tests.terminals import study

KEYS = ["qc.cv", "ht.cv", "yc.cv", "qc.paired", "qc.pause.chance", "qc.pause.cv"]
TABLES = study().model_dump()


def sample(count, seed=1, **more):
    return draw_sample(dict.fromkeys(KEYS, (0.0, 1.0)) | more, count, seed, TABLES)


def audits(names, rejected):
    return pd.DataFrame(
        [
            (name, "n", {"row": row}, "rejected" if own else "supported", 0.5 * own, False)
            for row, marks in rejected.items()
            for name, own in zip(names, marks, strict=True)
        ],
        columns=["case", "node", "parents", "verdict", "tv", "survives"],
    ).assign(basis="", support="")


def test_indices_are_the_shares_of_a_sum_of_squares():
    drawn = sample(2000)
    found = indices(drawn, 2 * drawn.inputs["ht.cv"] - drawn.inputs["yc.cv"])
    assert found["input"][:2].tolist() == ["ht.cv", "yc.cv"]
    assert found["index"].tolist() == pytest.approx([0.8, 0.2, 0, 0, 0, 0], abs=0.03)
    assert found["highest_when"][:2].tolist() == ["high", "low"]


def test_an_idle_input_seldom_stands_out():
    wrong = 0
    for seed in range(100):
        drawn = sample(60, seed)
        crossed = (drawn.inputs["ht.cv"] > 0.5) ^ (drawn.inputs["yc.cv"] > 0.5)
        found = indices(drawn, crossed.astype(float))
        assert found["stands_out"].equals(found["p_value"] < 0.05)
        wrong += found["stands_out"].any()
    assert 1 <= wrong <= 10


def test_among_many_rows_of_pure_luck_no_input_is_named():
    drawn, rng = sample(40), np.random.default_rng(1)
    names = [f"terminal {n}" for n in range(1, 41)]
    table = verdicts_of(
        audits(names, {str(n): rng.random(40) < 0.5 for n in range(80)}), names, drawn
    )
    assert set(table["decided_by"]) == {""}


def test_shares_of_verdicts_and_the_input_that_decides():
    drawn = sample(100, **{"yc.queue": ("shared", "block")})
    names = [f"terminal {n}" for n in range(1, 101)]
    rejected = {
        "slow": drawn.inputs["ht.cv"] < 0.3,
        "queue": drawn.inputs["yc.queue"] == "block",
        "always": np.ones(100, bool),
    }
    table = verdicts_of(audits(names, rejected), names, drawn)
    assert table["rejected"].tolist() == pytest.approx([0.3, 0.5, 1])
    assert table["supported"].tolist() == pytest.approx([0.7, 0.5, 0])
    assert table["decided_by"].tolist() == ["ht.cv", "yc.queue", ""]
    assert table["worst_when"].tolist() == ["low", "block", ""]
    assert table.loc[0, ["rejected_low", "rejected_high"]].tolist() == pytest.approx(
        list(stats.binomtest(30, 100).proportion_ci())
    )
