"""Futures start from a state, and go on as a timeline would."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.timeline import remaining
from quaysim.sim.timeline.ages import ages_at
from quaysim.sim.timeline.future import SHIFT_CAUSES, run_batch
from quaysim.sim.timeline.maintenance import unit_plans
from quaysim.sim.timeline.prospect import Prospect
from quaysim.sim.timeline.run import Run
from quaysim.sim.timeline.setting import setting_of
from quaysim.sim.timeline.snapshot import state_of
from quaysim.terminal.laws import TruncatedNormal
from quaysim.terminal.state import load_state
from quaysim.terminal.weather.forecast import read_forecast
from tests.terminals import CALM, CONSTANT, UNFAILING, counts, study

NOW = "2025-03-04 08:00"
EVEN = (np.arange(2000) + 0.5) / 2000
#: One crane makes 30 moves an hour, and nothing else happens.
CLOCKWORK = {
    **CONSTANT,
    **UNFAILING,
    **counts(1, 6, 2),
    "qc.moves_per_hour": 30,
    "timeline": {"berths": 1, "calls_per_year": 0, "given": CALM},
}


def prospect(settings, state, shifts=3, **others):
    terminal = study(settings)
    return Prospect(terminal, load_state({"time": NOW} | state, terminal), shifts, **others)


def futures(settings, state, count=1, **others):
    return run_batch(prospect(settings, state, **others), range(count))


def test_a_clockwork_terminal_keeps_its_timetable():
    state = {
        "down": [{"unit": "qc1", "until": "11:00"}],
        "alongside": [{"containers": 90}],
        "waiting": [{"containers": 300}],
    }
    expected = pd.DataFrame(
        {
            "vessel": ["later"],
            "arrival": pd.Timestamp("2025-03-05 06:00"),
            "containers": 30,
            "loads": 0,
        }
    )
    seen = futures(CLOCKWORK, state, expected=expected)
    assert seen.berthed_hours[0] == pytest.approx([0, 6, 22], abs=0.01)
    assert seen.departed_hours[0] == pytest.approx([6, 16, 23], abs=0.01)
    assert seen.delay[0, :2] == pytest.approx([3 / 8, 0], abs=0.015)
    assert seen.moves[0] == pytest.approx([150, 240, 30], abs=3)
    assert seen.lost_crane_hours[0, :, SHIFT_CAUSES.index("repair")].tolist() == [3, 0, 0]
    sooner = futures(CLOCKWORK, state, sooner_hours={"qc1": 2})
    assert sooner.departed_hours[0] == pytest.approx([4, 14], abs=0.01)


@pytest.mark.parametrize("shared", [0, 1])
def test_the_first_minutes_lose_no_moves(shared):
    settings = CLOCKWORK | {"timeline.cranes.per_1000_moves": shared}
    seen = futures(settings, {"time": "2025-03-04 15:00", "alongside": [{"containers": 900}]})
    assert seen.moves[0].tolist() == [30, 240, 240, 240]


def test_repairs_wait_for_the_crews_that_there_are():
    settings = CLOCKWORK | {
        "timeline.repair_crews": 1,
        "qc.repair": {"mean_hours": 5, "sd_hours": 0},
        "yc.repair": {"mean_hours": 4, "sd_hours": 0},
    }
    down = [{"unit": "qc1", "begun": False, "since": "06:00"}, {"unit": "yc1", "since": "07:00"}]
    seen = futures(settings, {"down": down, "alongside": [{"containers": 30}]})
    assert seen.departed_hours[0, 0] == pytest.approx(3 + 5 + 1, abs=0.01)


@pytest.mark.parametrize(
    ("vessel", "hours"),
    [
        ({"containers": 30, "berthed": "07:30"}, 1.5 + 1 + 1),
        ({"containers": 30, "berthed": "07:30", "moves_done": 5}, 1 + 1),
        ({"containers": 30, "moves_done": 0}, 2 + 1 + 1),
        ({"last_lift": "07:45"}, 0.75),
    ],
)
def test_a_vessel_has_what_is_left_of_its_idle_hours(vessel, hours):
    settings = CLOCKWORK | {"timeline.before_lifts_hours": 2, "timeline.after_lifts_hours": 1}
    seen = futures(settings, {"alongside": [vessel]})
    assert seen.departed_hours[0, 0] == pytest.approx(hours, abs=0.05)


def test_a_closure_under_way_holds_up_work_and_berthing():
    state = {"closure": {"until": "13:00"}, "waiting": [{"containers": 30}]}
    seen = futures(CLOCKWORK, state)
    assert (seen.berthed_hours[0, 0], seen.departed_hours[0, 0]) == pytest.approx((5, 6), abs=0.01)


@pytest.mark.parametrize("elapsed", [0, 20, 60])
def test_a_repair_has_the_rest_of_its_distribution(elapsed):
    rest = stats.truncnorm((elapsed - 24) / 12, np.inf, 24 - elapsed, 12)
    left = remaining.repair_hours_left(TruncatedNormal(24, 12), elapsed, EVEN)
    assert left == pytest.approx(rest.ppf(EVEN))


def test_a_stop_of_unknown_age_has_the_mean_of_renewal_theory():
    whole = stats.truncnorm(-2, np.inf, 24, 12)
    left = remaining.repair_hours_left(TruncatedNormal(24, 12), None, EVEN)
    assert left.mean() == pytest.approx(whole.moment(2) / 2 / whole.mean(), rel=0.002)
    closures = study().timeline.closures
    assert remaining.closure_hours_left(closures, None, EVEN).mean() == pytest.approx(15, rel=0.005)
    law = stats.lognorm(math.sqrt(math.log(1.25)), scale=24 / math.sqrt(1.25))
    median = np.median(remaining.closure_hours_left(closures, 30, EVEN))
    assert median == pytest.approx(law.isf(law.sf(30) / 2) - 30, rel=0.01)
    crane = next(unit_plans(study(), 0, 0)).regime
    mean = (52 * 4 + 12 * 36 + 576) / 2 / (52 * 2 + 12 * 6 + 24)
    assert remaining.pm_hours_left(crane, None, EVEN).mean() == pytest.approx(mean, rel=0.005)
    assert remaining.pm_hours_left(crane, 3, EVEN).mean() == pytest.approx((12 * 3 + 21) / 13, 0.01)


def test_the_remaining_time_reaches_the_vessel():
    state = {
        "down": [{"unit": "qc1", "since": "2025-03-03 08:00"}],
        "alongside": [{"containers": 30}],
    }
    left = futures(CLOCKWORK, state, count=100, shifts=1).departed_hours[:, 0] - 1
    assert stats.kstest(left, stats.halfnorm(scale=12).cdf).pvalue > 0.01


@pytest.mark.parametrize("effect", ["adjusted-weibull", "kijima1", "kijima2"])
def test_ages_are_those_that_a_timeline_reaches(effect):
    terminal = study(
        {"maintenance.effect": effect, "timeline.calls_per_year": 0},
        {"timeline.maintenance_years": "staggered"} if effect == "adjusted-weibull" else {},
    )
    run = Run(setting_of(terminal, 1))
    run.site.run(ticks(6000))
    for upkeep in run.upkeeps:
        upkeep._count_up_time()
    ages = [
        ages_at(terminal, p, np.array([6000.0]), EVEN[:1])[0] for p in unit_plans(terminal, 0, 0)
    ]
    assert np.median(np.abs(np.array([u.age for u in run.upkeeps]) / ages - 1)) < 0.02


@pytest.mark.parametrize("shared", [0, 3])
def test_a_timeline_without_chance_goes_on_as_its_snapshots_foretell(shared):
    """Nothing is random here but the calls, which are expected. PM goes by its calendar."""
    settings = {
        **CONSTANT,
        **UNFAILING,
        "network.model": "complete",
        "operators.staffed.medium": 1,
        "qc.pm_hours.minor": 12,
        # A vessel can wait for the one load that a stopped unit holds, which no state shows.
        **{f"{f}.pm_hours": {"minor": 0, "medium": 0, "major": 0} for f in ("ht", "yc")},
        "timeline.given": CALM | {"strike": "no"},
        "timeline.cranes.per_1000_moves": shared,
        "timeline.containers.mean": 350,
        "timeline.loads.mean": 350,
        "timeline.before_lifts_hours": 1,
        "timeline.after_lifts_hours": 1,
    }
    run = Run(setting_of(study(settings), 0.1))
    foretold = []
    for now in range(ticks(100), ticks(400), ticks(23.3)):
        run.site.run(now)
        state = load_state(state_of(run), run.study)
        later = run.calls[run.calls["arrival"] >= state.time].rename_axis("vessel").reset_index()
        seen = run_batch(Prospect(run.study, state, 1, expected=later), range(1))
        hours = seen.departed_hours[0] + now / HOUR
        foretold += zip((int(v.name[5:]) - 1 for v in state.vessels), hours, strict=False)
    run.site.run(ticks(600))
    errors = [abs(run.harbour.visits[call].departed / HOUR - hours) for call, hours in foretold]
    assert len(errors) >= 15
    assert np.median(errors) < 0.15  # A vessel that is loading waits for one trip of a vehicle.
    assert max(errors) < 0.6


def test_the_engines_agree():
    settings = counts(3, 6, 3) | {
        "timeline.cranes.per_1000_moves": 4,
        "timeline.pace_cv": 0.2,
        "timeline.closures.per_year": 200,
        "timeline.closures.mean_hours": 2,
    }
    state = {
        "down": [{"unit": "qc1"}, {"fleet": "ht", "count": 2, "cause": "pm"}],
        "alongside": [{"containers": 50, "loads": 80, "moves_done": 100}],
        "waiting": [{"containers": 120}],
    }
    fast, simpy = (futures(settings, state, 3, shifts=1, engine=name) for name in ("fast", "simpy"))
    assert len(np.unique(fast.departed_hours)) == 6
    for ours, theirs in zip(fast, simpy, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def winds(state, weather=None):
    """The wind in each spell of 5,000 futures."""
    terminal = study()
    forecast = weather is not None and read_forecast(weather, terminal.input, 8)
    outlook = prospect({"timeline.persistence_hours.weather": 24}, state, weather=forecast).outlook
    return np.array([diary.codes["wind"][:6] for diary in outlook.diaries(5000, "test")])


def test_a_known_condition_fades_to_its_prior():
    kept = np.exp(-np.arange(6) / 3)
    high = (winds({"conditions": {"wind": "high"}}) == 2).mean(axis=0)
    assert high == pytest.approx(kept + (1 - kept) * 0.003, abs=0.025)
    until = winds({"conditions": {"wind": {"state": "high", "until": "20:00"}}}) == 2
    assert until.mean(axis=0) == pytest.approx([1, 1, 0, 0, 0, 0], abs=0.01)


def test_a_forecast_has_its_probabilities_and_then_fades():
    times = ["2025-03-04 08:00", "2025-03-04 16:00", "2025-03-05 00:00"]
    weather = pd.DataFrame({"time": times, "wind_medium": ["50%", "70%", "70%"]})
    medium = winds({"conditions": {"wind": "low"}}, weather) == 1
    kept = np.exp(-np.arange(1, 4) / 3)
    faded = 0.7 * kept + 0.087 * (1 - kept)
    assert medium.mean(axis=0) == pytest.approx([0, 0.7, 0.7, *faded], abs=0.025)
    assert np.corrcoef(medium[:, 1], medium[:, 2])[0, 1] == pytest.approx(kept[0], abs=0.04)


def test_random_calls_follow_the_last_expected_one_at_the_studys_rate():
    last = pd.Timestamp(NOW) + pd.Timedelta(days=9)
    expected = pd.DataFrame({"vessel": ["last"], "arrival": last, "containers": 1, "loads": 0})
    seen = prospect({"timeline.season": [1] * 12}, {}, expected=expected)
    arrivals = [[tick for tick, _ in draws.calls] for draws in seen.draws(0)]
    assert {min(ticks_) for ticks_ in arrivals} == {ticks(9 * 24)}
    assert np.mean([len(each) - 1 for each in arrivals]) == pytest.approx(550 * 20 / 365, rel=0.06)
