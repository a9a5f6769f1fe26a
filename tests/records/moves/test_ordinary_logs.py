"""Fitting and validating on a log that weather, stops and a changing yard disturbed."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import quaysim
from experiments.terminal_records import terminal_records
from quaysim.records.moves import api, findings, fit
from quaysim.records.moves.circumstances import COMBINATIONS
from quaysim.records.moves.direct import measured_values
from quaysim.records.moves.excerpt import excerpt_of
from quaysim.records.moves.measures import gaps, legs
from quaysim.records.moves.stops import availability
from quaysim.records.moves.traffic import TimelineCheck, check_timeline, traffic_values
from quaysim.runtime.workers import SEQUENTIAL
from quaysim.sim.clock import HOUR, MINUTE
from tests.terminals import counts, study

pytestmark = [
    pytest.mark.filterwarnings("ignore::quaysim.InputWarning"),
    pytest.mark.usefixtures("svg_only"),
]
START = pd.Timestamp("2025-03-03")
STEADY = {"qc": {"count": 1, "moves_per_hour": 30, "cv": 0}, "timeline.berths": 1}
STEADY |= {"ht.count": 8, "yc.count": 3}


def steady_log(hours, step=2, start=START):
    """One crane lifts every `step` minutes, and eight vehicles take turns."""
    move = np.arange(hours * 60 // step)
    lifted = start + pd.to_timedelta(step * move, "min")
    return pd.DataFrame(
        {
            "Move Kind": "Discharge",
            "Time of Fetch": lifted,
            "Time Completed": lifted + pd.Timedelta(minutes=6),
            "Fetch CHE Name": "QC1",
            "Carry CHE Name": [f"TT{n % 8}" for n in move],
            "Put CHE Name": [f"RTG{n % 3}" for n in move],
        }
    )


def replay_of(log, *settings, outages=None, weather=None, undisturbed=False):
    terminal = study(STEADY, *settings)
    return api._replay_of(api._read(log, outages, weather, terminal), terminal, undisturbed)


def winds(speeds, start=START):
    hours = pd.date_range(start, periods=len(speeds), freq="h")
    return pd.DataFrame(
        {"time": hours, "wind (m/s)": speeds, "rain (mm)": 0, "visibility (m)": 9000}
    )


def lifts_by_hour(boxes):
    return np.bincount(boxes.at_quay // HOUR)


class TestReplays:
    def test_recorded_wind_slows_just_its_own_hours_across_a_lull_and_on_both_engines(self):
        log = pd.concat([steady_log(4), steady_log(4, start=START + pd.Timedelta(days=3))])
        speeds = np.full(96, 3.0)
        speeds[[1, 74]] = 13
        replay = replay_of(log, weather=winds(speeds))
        boxes = replay.simulate(range(1), "test")
        # The replay begins an hour early, and the lull is cut to three hours.
        lifts = lifts_by_hour(boxes)
        assert lifts[[2, 3, 9, 10]] == approx([0.7 * 30, 30, 30, 0.7 * 30], abs=1.01)
        assert all(map(np.array_equal, boxes, replay.simulate(range(1), "test", engine="simpy")))

    def test_what_no_record_shows_is_as_the_study_has_it_and_not_absent(self):
        log, plenty = steady_log(96), {"yc.cv": 0, "ht.cv": 0, "yc.moves_per_hour": 60}
        mean_leg = {
            undisturbed: legs(
                replay_of(log, plenty, undisturbed=undisturbed).simulate(range(6), "test")
            ).values.mean()
            for undisturbed in (True, False)
        }
        # A rehandle takes a minute, and the default priors give 0.4 * 0.1 + 0.4 * 0.35 of one.
        assert mean_leg[False] - mean_leg[True] == approx(0.18, abs=0.015)

    def test_a_state_that_the_study_holds_goes_before_the_record(self):
        with pytest.warns(quaysim.InputWarning, match="its wind is not used"):
            replay = replay_of(
                steady_log(4), {"timeline.given.wind": "low"}, weather=winds([13] * 5)
            )
        assert lifts_by_hour(replay.simulate(range(1), "test"))[2:4].tolist() == [30, 30]

    def test_lasting_states_vary_from_month_to_month_as_a_markov_chain_does(self):
        conditions = replay_of(steady_log(720, step=20)).conditions
        # The mean of a process whose correlation falls as exp(-t / 168), over 720 hours.
        spans = 720 / 168
        expected = 2 / spans * (1 - (1 - np.exp(-spans)) / spans)
        assert conditions.variance_left("storage") == approx(expected, rel=0.01)
        full = [
            (COMBINATIONS["storage"][conditions.lasting(key)] == 2).mean() for key in range(800)
        ]
        assert (np.mean(full), np.var(full)) == approx((0.4, 0.4 * 0.6 * expected), rel=0.1)
        even = COMBINATIONS["storage"][conditions.even(0, conditions.study.priors)]
        assert np.bincount(even) / len(even) == approx([0.2, 0.4, 0.4], abs=0.01)

    def test_a_short_stop_is_replayed_unless_the_log_has_its_unit_at_work(self):
        log = steady_log(6)
        log = log[~log["Time of Fetch"].between("2025-03-03 02:01", "2025-03-03 02:19")]
        starts = START + pd.to_timedelta([2, 4], "h")
        stops = pd.DataFrame(
            {
                "unit": "QC1",
                "event": "failure",
                "start": starts,
                "end": starts + pd.Timedelta("20min"),
            }
        )
        calm = {"timeline.given": {"wind": "low", "rain": "dry", "visibility": "clear"}}
        lifts = lifts_by_hour(replay_of(log, calm, outages=stops).simulate(range(1), "test"))
        assert lifts[2:6] == approx([30, 20, 30, 30], abs=1.01)

    def test_without_a_stop_log_the_studys_short_failures_are_drawn(self):
        frail = {"network.model": "base", "qc.life": {"shape": 1, "scale_hours": 1.8}}
        replay = replay_of(
            steady_log(720, step=20), frail, {"qc.repair": {"mean_hours": 0.2, "sd_hours": 0}}
        )
        stops = replay.stops[0]
        assert (stops["end"] - stops["start"]).tolist() == approx([12 * MINUTE] * len(stops))
        assert len(stops) == approx(720 / (1.8 + 0.2), rel=0.15)

    def test_a_long_log_is_thinned_over_its_whole_span(self):
        later = steady_log(220, step=3, start=START + pd.Timedelta(hours=220))
        boxes = api._read(pd.concat([steady_log(220), later]), None, None, study()).log.boxes
        excerpt = excerpt_of(boxes, 2200)
        minutes = gaps(excerpt.boxes, "crane", "at_quay").within(0, 30).values
        assert excerpt.boxes.size == approx(2200, rel=0.1)
        assert (minutes == 3).mean() == approx(4400 / 11_000, abs=0.02)

    def test_a_fleet_is_counted_with_the_units_that_the_study_will_stop(self):
        log = steady_log(48)
        # There are twelve vehicles, of which eight are at work in any four hours.
        move = np.arange(len(log))
        log["Carry CHE Name"] = [f"TT{(n % 8 + n // 1200 * 4)}" for n in move]
        frail = {"network.model": "base", "ht.life": {"shape": 1, "scale_hours": 12}}
        replay = replay_of(log, frail, {"ht.repair": {"mean_hours": 12, "sd_hours": 0}})
        assert availability(replay.study, "ht") == approx(0.5)
        assert stats.binom.sf(7, [9, 10], 0.5).round(2).tolist() == [0.02, 0.05]
        assert measured_values(replay)[1][:2] == ("ht.count", 10)


@pytest.mark.parametrize(("hours", "is_undisturbed"), [(12, True), (30, False)])
def test_only_a_single_shift_is_taken_as_undisturbed_by_default(hours, is_undisturbed):
    assert (replay_of(steady_log(hours), undisturbed=None).records is None) == is_undisturbed
    assert replay_of(steady_log(hours), weather=winds([3] * 40), undisturbed=None).records


def test_records_that_cannot_belong_to_the_log_are_refused(cli, write):
    log = write("log.csv", steady_log(4).to_csv(index=False))
    weather = write("wind.csv", winds([3] * 9, START - pd.Timedelta(days=9)).to_csv(index=False))
    assert cli("fit", "moves", log, "--weather", weather).refused("wind.csv", "during the moves")
    assert cli("validate", log, "--weather", weather, "--undisturbed").refused("--undisturbed")


TRAFFIC = {"calls_per_year": 1200, "containers.mean": 150, "berths": 1}
TRUTH = study(
    counts(2, 7, 4),
    {"qc.moves_per_hour": 33, "ht.loaded_minutes": 3.5},
    {f"timeline.{key}": value for key, value in TRAFFIC.items()},
)


@pytest.fixture(scope="module")
def records():
    return terminal_records(TRUTH, days=10, seed=3)


@pytest.fixture(scope="module")
def files(records, tmp_path_factory):
    """The log comes as two exports, which overlap."""
    folder = tmp_path_factory.mktemp("records")
    paths, half = records.write(folder), len(records.moves) // 2
    records.moves[: half + 50].to_csv(folder / "first.csv", index=False)
    records.moves[half:].to_csv(folder / "second.csv", index=False)
    return [folder / "first.csv", folder / "second.csv"], paths


@pytest.fixture(scope="module")
def fitted(files, tmp_path_factory):
    logs, paths = files
    folder = tmp_path_factory.mktemp("fitted")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fit, "_MOVES_PER_TRIAL", 15_000)  # This is quicker, and noisier.
        others = {"outages": paths["stops"], "weather": paths["weather"]}
        return quaysim.fit_moves(logs, out=folder, jobs=1, **others), folder / "study.toml"


def more_vehicles(terminal, **options):
    vary = {"ht.count": [7, 9]}
    return quaysim.experiment(terminal, vary=vary, replications=2, windows=150, jobs=1, **options)


def test_the_fitted_study_makes_the_true_moves_and_values_vehicles_rightly(fitted, records):
    result, file = fitted
    assert result.moves["discharge"] == len(records.moves)
    assert quaysim.load_study(file) == result.study
    true, found = (
        more_vehicles(terminal).estimates.query("measure == 'moves_per_hour'")
        for terminal in (TRUTH, result.study.model_copy(update={"provenance": {}}))
    )
    assert found["mean"].tolist() == approx(true["mean"].tolist(), rel=0.04)
    assert found["difference"].iloc[1] == approx(true["difference"].iloc[1], abs=1)
    assert result.study.priors == TRUTH.priors
    assert not result.study.provenance["moves"].warnings


def test_traffic_is_taken_from_the_calls_unless_it_was_chosen(fitted, records):
    timeline, calls = fitted[0].study.timeline, records.truth.calls
    assert timeline.berths == 1
    assert timeline.containers.mean == approx(calls["containers"].mean(), rel=0.1)
    assert timeline.calls_per_year == approx(1200, rel=0.4)
    chosen = study({"timeline.containers.mean": 500})
    values = {
        v.key: v for v in traffic_values(api._read(records.moves, None, None, chosen), chosen)
    }
    assert values["timeline.containers.mean"][1:3] == (500, "assumed")


def test_a_timeline_that_loses_more_than_the_log_did_draws_a_warning(records):
    frail = quaysim.load_study(TRUTH, {"qc.moves_per_hour": 20})
    read = api._read(records.moves, None, records.weather, TRUTH)
    right, wrong = (check_timeline(read, terminal, SEQUENTIAL) for terminal in (TRUTH, frail))
    lifts = records.truth.moves.groupby(["call", "quay_crane"], observed=True)["loaded"]
    hours = (lifts.max() - lifts.min()).sum() / pd.Timedelta(hours=1)
    assert right.real == approx(len(records.moves) / hours, rel=0.005)
    assert right.low < right.real < right.high
    assert not list(findings.timeline_warnings(right))
    assert "slower than its move log" in next(findings.timeline_warnings(wrong))
    assert not list(findings.timeline_warnings(TimelineCheck(20, 25, 24, 23.5, 24.5)))


def test_validation_has_the_same_circumstances_and_leaves_its_entry(fitted, files, cli, tmp_path):
    logs, paths = files
    others = ["--outages", paths["stops"], "--weather", paths["weather"]]
    run = cli("validate", *logs, fitted[1], *others, "--replications", 20, "--out", "out", "--json")
    assert run.json["measures"]["crane_gap"]["ks"] < 0.03
    entries = quaysim.load_study(tmp_path / "out/study.toml").provenance
    assert list(entries) == ["moves", "validation"]
    assert entries["validation"].records.startswith(
        "first.csv, second.csv with stops.csv and weather"
    )
    assert "no independent test" in entries["validation"].outcome
    assert "changed since" not in (tmp_path / "out/report.html").read_text()

    calm = quaysim.validate(logs, fitted[1], undisturbed=True, replications=20, jobs=1)
    assert calm.measures["ks"][0] > 2 * run.json["measures"]["crane_gap"]["ks"]
    other = quaysim.validate(steady_log(4), tmp_path / "out/study.toml", replications=20, jobs=1)
    assert "no independent test" not in other.study.provenance["validation_2"].outcome
    assert "differ from the move log of 2025-03-03 in crane_gap" in other.provenance[-1]


def test_an_experiment_on_the_fitted_study_says_what_it_rests_on(fitted, tmp_path):
    more_vehicles(fitted[1], out=tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "fitted to first.csv, second.csv with stops.csv and weather.csv" in page
    assert "12 other studies that fit the records about as well" in page
    assert (
        "not been validated" in json.loads((tmp_path / "summary.json").read_text())["provenance"][1]
    )
