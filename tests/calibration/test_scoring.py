"""`compare --data` scores a network on real shifts, and `check` and `calibrate` take them too."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quaysim
from quaysim.bn.formats.files import read_network
from quaysim.bn.inference import posteriors
from quaysim.calibration.observations import Observations
from quaysim.calibration.scoring import scores
from quaysim.calibration.shifts.completions import evidence_of, predictions
from quaysim.calibration.shifts.serial import Series
from quaysim.terminal.nodes import DELAYS
from tests.calibration.real_shifts import QUAY, TOTAL, WIND, drawn, saved, small_network
from tests.results.small_runs import RELEASE

pytestmark = pytest.mark.usefixtures("svg_only")


@pytest.fixture
def network(tmp_path):
    return saved(small_network(), tmp_path / "small.bif")


def test_every_score_is_what_a_hand_gives(network):
    shifts = drawn(small_network(), 200).drop(columns="start")
    shifts["worked_share"] = weight = np.tile([1, 0.5, 0.25, 0], 50)
    shifts.loc[::5, "wind"] = None
    card = quaysim.compare(data=shifts, network=network)

    by_wind = dict(zip(("low", "medium", "high"), np.array(QUAY) @ TOTAL, strict=True))
    p = np.array([by_wind.get(wind, np.array(WIND) @ QUAY @ TOTAL) for wind in shifts["wind"]])
    y = shifts["total_delay"].to_numpy()[:, None] == np.array(["low", "medium", "high"])
    rate = np.average(y, axis=0, weights=weight)
    brier, base = (np.average(((q - y) ** 2).sum(axis=1), weights=weight) for q in (p, rate))
    chances = card.chances[card.chances["node"] == "total_delay"]
    skill = card.skill.set_index("node").loc["total_delay"]
    assert (card.shifts, card.whole_shifts) == (150, pytest.approx(87.5))
    assert list(chances["predicted"]) == pytest.approx(np.average(p, axis=0, weights=weight))
    assert list(chances["observed"]) == pytest.approx(rate)
    assert list(chances["difference"]) == pytest.approx(np.average(p - y, axis=0, weights=weight))
    assert [skill["brier_score"], skill["base_brier_score"]] == pytest.approx([brier, base])
    assert skill["skill"] == pytest.approx(1 - brier / base)
    assert skill["log_score"] == pytest.approx(np.average(-np.log(p[y]), weights=weight))
    top = card.reliability.query("node == 'total_delay' and state == 'high'").iloc[-1]
    stormy = (shifts["wind"] == "high").to_numpy() & (weight > 0)
    assert (top["shifts"], top["predicted"]) == (stormy.sum(), pytest.approx(0.8))
    assert top["observed"] == pytest.approx(np.average(y[stormy, 2], weights=weight[stormy]))


def test_independent_shifts_get_the_textbook_intervals():
    values = np.random.default_rng(1).random(40)
    series = Series(np.ones(40), correlated=False)
    assert series.mean(values).interval() == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
    exact = stats.binomtest(int((values < 0.3).sum()), 40).proportion_ci()
    assert series.share((values < 0.3) * 1.0, 0.95)[1:] == pytest.approx(exact, abs=0.004)


def test_intervals_hold_the_truth_when_shifts_come_in_spells():
    rng, rows = np.random.default_rng(2), np.array([[0.8, 0.2], [0.3, 0.7]])
    truths = {"observed": 0.45, "difference": 0, "skill": 1 - 0.37 / 0.495}
    held = []
    for _ in range(150):
        p = rows[rng.integers(2, size=30).repeat(6)]
        happened = np.eye(2)[(rng.random(30).repeat(6) > p[:, 0]) * 1]
        outcome = scores.Scored("x", ("a", "b"), Series(np.ones(180), True), p, happened)
        row = {**scores.chances(outcome, 0.95).iloc[-1], **scores.skill(outcome, 0.95)}
        held.append([row[f"{n}_low"] <= t <= row[f"{n}_high"] for n, t in truths.items()])
    assert np.mean(held, axis=0) == pytest.approx([0.945] * 3, abs=0.05)


def test_completions_agree_with_exact_inference_even_when_thinned():
    refined = read_network(RELEASE / "new-results" / "calibration" / "refined.bif")
    given = [{"wind": "medium", "yc_availability": "low"}, {"rain": "heavy"}, {"storage": "high"}]
    evidence = evidence_of(refined, Observations.of(pd.DataFrame(given), refined.states))
    found = predictions(refined, evidence, DELAYS, len(given), most_each=5000)
    for (shift, states), node in itertools.product(enumerate(given), DELAYS):
        exact = posteriors(refined, states, [node])[node]
        assert found[node][shift] == pytest.approx(exact, abs=0.025)


def test_a_wrong_network_is_told_from_a_right_one(cli, network):
    drawn(small_network(), 400).to_csv("right.csv", index=False)
    drawn(small_network(total=TOTAL[::-1]), 400).to_csv("wrong.csv", index=False)
    right = cli("compare", "--network", network, "--data", "right.csv", "--json").json
    wrong = cli("compare", "--network", network, "--data", "wrong.csv", "--out", "out")
    assert [row["verdict"] for row in right["skill"]] == ["better", "better"]
    assert "worse than the base rate for total delay" in wrong.out
    assert "It expected total delay to be high" in wrong.out and "too few" in wrong.out
    assert "worse than the base rate" in Path("out/report.html").read_text("utf-8")


def test_given_keeps_the_shifts_that_agree(network):
    shifts = drawn(small_network(), 60)
    card = quaysim.compare(data=shifts, network=network, given={"wind": "medium"})
    assert card.shifts == (shifts["wind"] == "medium").sum()
    assert list(card.chances["predicted"][:3]) == pytest.approx(QUAY[1])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("wind\nlow\n", [], "anything to predict"),
        ("total_delay,worked_share\nlow,0\n", [], "every worked_share is 0"),
        ("total_delay,worked_share\nlow,80\n", [], "line 2"),
        ("start,total_delay\nsoon,low\n", [], "line 2"),
        ("total_delay\nlow\n", ["--do", "wind=low"], "no intervention"),
        ("total_delay\nlow\n", ["--given", "wind=low"], "no shift with work has wind=low"),
        ("total_delay\nlow\n", ["--set", "cuts.method=quantile"], "cuts.method"),
    ],
)
def test_what_cannot_be_scored_is_refused(cli, write, network, table, options, message):
    run = cli("compare", "--network", network, "--data", write("t.csv", table), *options)
    assert run.refused(message)


def test_a_single_shift_gets_scores_and_no_verdict(network):
    card = quaysim.compare(data=drawn(small_network(), 1), network=network)
    assert set(card.skill["verdict"]) == {"undecided"} and card.findings


def test_check_and_calibrate_count_a_shift_by_its_share(network):
    shifts = drawn(small_network(), 300).assign(worked_share=np.tile([1, 0.2, 0], 100))
    shifts.loc[shifts["worked_share"] == 0, ["qc_delay", "total_delay"]] = None
    calm = shifts[shifts["wind"] == "low"]
    by_hand = calm.loc[calm["qc_delay"] == "low", "worked_share"].sum() / calm["worked_share"].sum()
    result = quaysim.calibrate(data=shifts, network=network)
    for audit in (quaysim.check(data=shifts, network=network), result.audit):
        row = audit[audit["parents"] == {"wind": "low"}].iloc[0]
        assert row["observed"]["low"] == pytest.approx(by_hand)
    assert len(result.windows) == 200
    assert result.windows["block"].nunique() == 8  # 100 days are so many fortnights.
