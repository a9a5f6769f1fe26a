"""The search for a schedule, and its command."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import quaysim
from quaysim.planning.schedule import gci, swarm
from quaysim.planning.schedule.search import AllowedStarts
from quaysim.planning.schedule.years import YearSampler
from quaysim.terminal.study.planning import day_of_year
from tests.planning.schedule.quays import CLOCKWORK, loads, quay, study

QUICK = {"search_years": 4, "particles": 6, "crane.count": 3, "relative_error": 0.1}


def test_the_swarm_finds_the_bottom_of_rosenbrocks_valley():
    rng = np.random.default_rng(0)
    best, _ = swarm.minimise(lambda x: optimize.rosen(4 * x.T - 2), rng.random((40, 2)), rng)
    assert 4 * best - 2 == pytest.approx([1, 1], abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_the_swarm_alone_finds_the_known_optimum(seed):
    settings, rng = quay(CLOCKWORK), np.random.default_rng(seed)
    allowed, years = AllowedStarts(settings), [YearSampler(settings, 1, "test").draw(0)]

    def cost(positions):
        return gci.play(settings, years, allowed.starts(positions))[0, :, 0]

    crowded = 0.1 * rng.random((30, 10))
    assert cost(crowded).min() > 2.5
    assert swarm.minimise(cost, crowded, rng)[1] == pytest.approx(2.1096, abs=5e-5)


def test_the_known_optimum_and_the_plain_schedules():
    plan = quaysim.plan_schedule(study(CLOCKWORK, {"search_years": 1}))
    assert list(plan.gci["gci_percent"]) == pytest.approx(
        [2.1096, 2.1096, 3.8356, 0, 2.1096] * 2, abs=5e-5
    )


def test_with_seasons_it_beats_even_staggering_on_fresh_years():
    plan = quaysim.plan_schedule(study({"search_years": 20, "particles": 10}))
    staggered = plan.gci.set_index(["weighting", "schedule"]).loc["hour", "staggered"]
    assert staggered["excess"] > 3 * staggered["excess_error"]
    assert plan.recommended != "staggered"
    assert plan.baseline == "quiet_months"
    assert plan.gain < staggered["excess"] / 2
    assert (plan.gci["error"] <= 0.01 * plan.gci["gci_percent"]).all()


def test_stops_go_to_the_only_months_with_room():
    # In February and March two cranes of the three are enough, and at other times they are not.
    gaps = {"gap_hours": [1, 2, 2, *[1] * 9], "vessels": [{"moves": 63, "share": 1}]}
    plan = quaysim.plan_schedule(study(CLOCKWORK, gaps, {"search_years": 1, "crane.count": 3}))
    assert plan.gci["gci_percent"][0] == 0
    assert plan.stops["start_hour"].min() >= 31 * 24
    assert plan.stops["end_hour"].max() <= 90 * 24


def test_the_search_packs_a_period_that_single_moves_cannot():
    # Six stops of 14 days have 85 days. Only without any overlap does each hour lose just 15 moves.
    tight = {"crane.count": 6, "allowed": {"all": [["1 Jan", "26 Mar"]]}, **loads(120)}
    plan = quaysim.plan_schedule(study(CLOCKWORK, tight, {"search_years": 1}), jobs=1)
    assert plan.gci["gci_percent"][0] == pytest.approx(100 * 6 * 336 * 15 / (8760 * 120))


@pytest.mark.parametrize(("weighting", "busy"), [("hour", True), ("vessel", False)])
def test_each_weighting_has_its_own_best_month(weighting, busy):
    # A stop costs each vessel 21 moves while they come hourly, and 42 while they come every 4 hours.
    # Weighted by their hours the first is the smaller loss, and counted once each it is the larger.
    seasons = {"gap_hours": [1] * 6 + [4] * 6, "crane.count": 2, **loads(126)}
    search = {"search_years": 1, "particles": 10, "weighting": weighting}
    plan = quaysim.plan_schedule(study(CLOCKWORK, seasons, search), jobs=1)
    assert list(plan.stops["start_hour"] < 181 * 24 - 168) == [busy, busy]
    assert plan.gain >= 0


def test_schedules_are_judged_on_years_that_the_search_never_saw(monkeypatch):
    searched, judged, play = set(), set(), gci.play

    def watched(settings, years, starts, *each):
        (searched if len(years) > 1 else judged).update(y.slot_ends.tobytes() for y in years)
        return play(settings, years, starts, *each)

    monkeypatch.setattr(gci, "play", watched)
    plan = quaysim.plan_schedule(study(QUICK), jobs=1)
    assert (len(searched), len(judged), len(searched & judged)) == (4, plan.years, 0)


def test_the_gain_is_over_staggering_through_the_quiet_months():
    # Two cranes of the three are enough in February and March, and never is one.
    gaps = {"gap_hours": [1, 2, 2, *[1] * 9], **loads(63), "search_years": 1, "crane.count": 3}
    plan = quaysim.plan_schedule(study(CLOCKWORK, gaps), jobs=1)
    found = plan.gci.set_index(["weighting", "schedule"])["gci_percent"]["hour"]
    assert found["staggered"] == pytest.approx(100 * 2 * 336 * 21 / (8760 * 63), rel=0.01)
    assert (found["quiet_months"], plan.gain) == (0, 0)
    assert plan.recommended == plan.baseline == "quiet_months"


def test_unlike_cranes_with_several_stops(tmp_path):
    fast = {"count": 1, "moves_per_hour": 40, "stops_per_year": 3, "interval_hours": 2000}
    changes = {"crane.count": 3, "crane.stop_hours": 100, "crane.groups.fast": fast, **loads(80)}
    changes |= {"allowed": {"fast": [["1 Mar", "31 Oct"]]}, "search_years": 1, "particles": 10}
    plan = quaysim.plan_schedule(study(CLOCKWORK, changes), out=tmp_path / "out", jobs=1)
    # The three make 82 moves, so a stop loses 19 an hour, or 38 if it is the fast crane's.
    assert plan.gci["gci_percent"][0] == pytest.approx(100 * (200 * 19 + 300 * 38) / (8760 * 80))
    own = plan.stops[plan.stops["unit"] == "qc3"]
    assert list(own["start_hour"].diff()[1:]) == [2000, 2000]
    assert 59 * 24 <= own["start_hour"].min() < own["end_hour"].max() <= 304 * 24


def test_the_result_does_not_depend_on_jobs():
    one, three = (quaysim.plan_schedule(study(QUICK), jobs=jobs) for jobs in (1, 3))
    pd.testing.assert_frame_equal(one.gci, three.gci, check_exact=True)
    pd.testing.assert_frame_equal(one.stops, three.stops)


def test_the_most_specific_period_holds_and_one_may_span_new_year():
    allowed = {
        "ALL": [["1 Dec", "31 Jan"]],
        "Line": [["feb 1", "14 February"]],
        "l2": [["1 Mar", "7 Mar"], ["8 Mar", "15 Mar"]],
    }
    settings = quay({"allowed": allowed})
    starts = dict(zip(settings.units, AllowedStarts(settings).choices, strict=True))
    assert list(starts["qc1"]) == [*range(17 * 24 + 1), *range(334 * 24, 351 * 24 + 1)]
    assert list(starts["l1"]) == [31 * 24]
    assert list(starts["l2"]) == list(range(59 * 24, 60 * 24 + 1))


def test_staggering_fills_a_tight_period_without_overlap():
    allowed = AllowedStarts(quay(CLOCKWORK, {"allowed": {"all": [["1 Jan", "20 May"]]}}))
    assert list(allowed.staggered()) == list(range(0, 3360, 336))


@given(st.text() | st.from_regex(r"\d{1,12} ?(jan|Feb|MAY|june|x)", fullmatch=True))
def test_any_text_is_a_day_or_is_refused(text):
    try:
        assert 0 <= day_of_year(text) < 365
    except ValueError as error:
        assert "expected a day" in str(error)


def test_the_command_writes_stops_within_their_periods(cli, tmp_path, write):
    changes = {"allowed": {"crane": [["1 Jun", "31 Aug"]]}, "line.stop_hours": 0}
    run = cli("plan", "schedule", write("s.toml", study(QUICK, changes).to_toml()), "--out", "out")
    assert "Recommended: the " in run.out
    stops = pd.read_csv(tmp_path / "out/stops.csv")
    assert list(stops) == ["unit", "start_hour", "end_hour"]
    assert list(stops["unit"]) == ["qc1", "qc2", "qc3", "t1", "t2", "g1", "g2"]
    assert (stops["end_hour"] - stops["start_hour"] == 336).all()
    assert stops["start_hour"][:3].between(151 * 24, 243 * 24 - 336).all()
    assert (tmp_path / "out/figures/calendar.png").exists()
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["stops"] == stops.to_dict("records")


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ('allowed.qc1=[["1 Mar", "5 Mar"]]', ["qc1", "1 Mar to 5 Mar", "336 hours"]),
        ("allowed.all=[]", ["no period"]),
        ('allowed.qc11=[["1 Mar", "5 May"]]', ["qc11", "did you mean"]),
        ('allowed.all=[["01/03", "5 May"]]', ["01/03", '"1 Mar"']),
        ('allowed.all=[["29 Feb", "5 May"]]', ["29 Feb", "365-day"]),
        ('allowed.all=["1 Mar", "5 May"]', ["a first and a last day"]),
        ("gap_hours=[9, 10]", ["gap_hours", "12 months"]),
        ("vessels=[{moves=100, share=0.5}]", ["vessels", "sum to 0.5"]),
        ("vessels=[]", ["vessels", "sum to 0"]),
        ("crane.stops_per_year=30", ["30 stops of 336 hours", "overlap"]),
        ("crane.groups.old={count=11}", ["11 cranes", "count of 10"]),
        ("crane.groups.old={count=1, sped=3}", ["old", "sped"]),
        ("crane.count=101", ["crane.count", "100"]),
    ],
)
def test_bad_settings_are_refused(cli, setting, words):
    assert cli("plan", "schedule", "--set", f"schedule.{setting}").refused(*words)


def test_other_refusals_come_before_the_search(cli, write, monkeypatch):
    monkeypatch.setattr("quaysim.planning.schedule.api.search", None)
    assert cli("plan", "schedule", "--out", write("taken", "")).refused("taken", "is a file")
    assert cli("plan", "schedule", "--jobs", 0).refused("jobs")
    large = write("large.toml", "[schedule]\nsearch_years = 1000\ncrane.count = 50")
    assert cli("plan", "schedule", large).refused("large.toml", "30,000")
    idle = write("idle.toml", "[schedule]\npower_supply = false\ncrane.stop_hours = 0")
    assert cli("plan", "schedule", idle).refused("stop_hours")
