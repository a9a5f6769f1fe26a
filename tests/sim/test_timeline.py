import json

import numpy as np
import pandas as pd
import pytest

import quaysim
from experiments import ageing
from quaysim.sim.clock import ticks
from quaysim.sim.timeline.diary import Period, draw_calls, draw_diary
from quaysim.terminal.laws import Weibull
from quaysim.terminal.maintenance import Plan
from tests.terminals import CALM, CONSTANT, NO_PM, UNFAILING, assert_mean, counts, study

pytestmark = pytest.mark.filterwarnings("ignore:the run is too short", "ignore:by the thesis")
HOUR = pd.Timedelta(hours=1)
LIGHT = counts(2, 6, 3) | {
    "timeline.berths": 1,
    "timeline.calls_per_year": 250,
    "timeline.containers.mean": 300,
}
CALLS = "arrival,containers\n2025-01-01 02:00,280\n2025-01-01 03:00,140\n"
CENTURY = Period(pd.Timestamp("2025"), ticks(876_000))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("timeline")
    return quaysim.timeline(
        study({"timeline.calls_per_year": 700}), years=0.12, out=folder, moves=True
    ), folder


def test_delay_and_its_causes_add_up(run):
    calls = run[0].calls.dropna()
    causes = calls.filter(regex="delay_.+_hours")
    assert causes.sum(axis=1).to_numpy() == pytest.approx(calls["delay_hours"].to_numpy())
    assert (causes >= 0).all(axis=None)
    # What is left of a stay is plain lifting, by two cranes at 28 moves an hour.
    plain = calls["wait_hours"] + calls["discharge_hours"] - calls["delay_hours"]
    assert plain.sum() == pytest.approx(calls["containers"].sum() / 56, rel=0.005)


def test_the_moves_agree_with_the_calls(run):
    result, folder = run
    moves = pd.read_csv(
        folder / "moves.csv", parse_dates=["picked", "loaded", "at_yard", "stacked"]
    )
    early = result.calls[result.calls["departed"] < result.summary["end"] - 200 * HOUR].set_index(
        "call"
    )
    assert moves["call"].value_counts()[early.index].tolist() == early["containers"].tolist()
    assert len(moves) == result.summary["moves"]
    assert (moves.iloc[:, -4:].diff(axis=1).iloc[:, 1:] > pd.Timedelta(0)).all(axis=None)
    for _, at_berth in early.groupby("berth"):
        assert (
            at_berth["berthed"].iloc[1:].to_numpy() >= at_berth["departed"].iloc[:-1].to_numpy()
        ).all()


def test_the_folder_describes_itself_and_feeds_the_audit(run):
    result, folder = run
    dictionary = pd.read_csv(folder / "dictionary.csv").groupby("table")["column"].agg(list)
    for name in ("calls", "windows", "outages", "moves"):
        assert list(pd.read_csv(folder / f"{name}.csv", nrows=1)) == dictionary[name]
    assert json.loads((folder / "summary.json").read_text())["format_version"] == 1
    assert quaysim.load_study(folder / "study.toml") == result.study
    audit = quaysim.check(data=folder / "windows.csv")
    assert 0 < audit["n"].sum() < 0.7 * audit["windows"].sum()


def test_the_wait_at_one_berth_is_that_of_pollaczek_and_khinchine():
    # Lifts are long so that the queue is all that costs time. Service is 2 h a container.
    settings = counts(1, 2, 1) | {"qc.moves_per_hour": 0.5, "run.window_hours": 720}
    settings |= {"timeline.berths": 1, "timeline.calls_per_year": 600, "timeline.season": [1] * 12}
    settings |= {"timeline.containers": {"mean": 4, "cv": 0.6}}
    calls = quaysim.timeline(
        study(CONSTANT, UNFAILING, settings), years=40, given=CALM
    ).calls.dropna()
    rate, service = 600 / 8760, 2.0 * calls["containers"]
    assert calls["discharge_hours"].to_numpy() == pytest.approx(service.to_numpy())
    wait = rate * (service**2).mean() / (2 * (1 - rate * service.mean()))
    assert_mean(calls["wait_hours"].groupby(calls["arrival"].dt.year).mean(), wait, errors=3)


@pytest.mark.parametrize("plan", [Plan(), Plan("weekly", "monthly", "yearly")])
def test_yearly_availability_agrees_with_the_formula(plan):
    assert ageing.simulated("adjusted-weibull", plan, 100) == pytest.approx(
        ageing.formula(study(), plan), abs=0.005
    )


@pytest.mark.parametrize(("effect", "expected"), [("kijima1", 0.83), ("kijima2", 0.90)])
def test_virtual_age_agrees_with_an_independent_simulation(effect, expected):
    assert ageing.simulated(effect, Plan(medium="weekly"), 60)["qc"] == pytest.approx(
        expected, abs=0.01
    )


def test_each_maintenance_year_starts_afresh():
    idle = study(counts(100, 1, 1), {"timeline.calls_per_year": 0, "run.window_hours": 720})
    two_years = quaysim.timeline(idle, years=2, given=NO_PM).summary["availability"]["qc"]
    assert two_years == pytest.approx(ageing.formula(idle, Plan())["qc"], abs=0.005)


@pytest.mark.parametrize(
    ("settings", "model", "life"),
    [
        ({"network.model": "base"}, "renewal", Weibull(1.5, 250)),
        (
            {},
            "minimal",
            study().maintenance.effects.adjust(
                Weibull(1.5, 250), Plan("weekly", "monthly", "yearly").per_year
            ),
        ),
    ],
)
def test_fitting_the_outages_recovers_their_laws(tmp_path, settings, model, life):
    idle = {"timeline.calls_per_year": 0, "timeline.repair_crews": 2, "run.window_hours": 720}
    quaysim.timeline(study(counts(2, 1, 16), idle, settings), years=4, out=tmp_path)
    fit = quaysim.fit_failures(tmp_path / "outages.csv", fleet="yc")
    found = fit.parameters.set_index(["model", "parameter"])
    truth = {(model, "shape"): life.shape, (model, "scale"): life.scale}
    for key, value in (truth | {("repair", "mean_hours"): 14, ("repair", "sd_hours"): 7}).items():
        estimate, low, high = found.loc[key]
        assert abs(estimate - value) < 0.75 * (high - low) < 0.4 * value  # three standard errors


@pytest.mark.filterwarnings("ignore:.*cannot keep up")
def test_timeline_windows_measure_what_independent_ones_do():
    given = CALM | {"wind": "medium", "busyness": "high", "storage": "high"}
    full = study(UNFAILING, {"timeline.containers.mean": 20_000, "timeline.calls_per_year": 5000})
    ours = quaysim.timeline(full, years=0.03, given=given).windows.filter(like="_value")
    theirs = quaysim.simulate(full, windows=500, given=given).filter(like="_value")
    assert len(ours) > 25
    assert ours.mean().to_numpy() == pytest.approx(theirs.mean().to_numpy(), abs=0.006)


def test_conditions_last_and_keep_their_priors():
    codes = draw_diary(study(), CENTURY, None).codes
    assert codes["shift"][:6].tolist() == [1, 0, 0, 1, 0, 0]
    assert np.bincount(codes["storage"]) / len(codes["storage"]) == pytest.approx(
        [0.2, 0.4, 0.4], abs=0.03
    )
    strike = codes["strike"]
    assert strike.mean() == pytest.approx(0.05, abs=0.007)
    stays = np.exp(-8 / 48)
    assert strike[1:][strike[:-1] == 1].mean() == pytest.approx(
        stays + (1 - stays) * 0.05, abs=0.02
    )
    assert (codes["qc_operators"][strike == 1] == 2).all()


def test_calls_follow_the_season_and_the_sizes():
    calls = draw_calls(study({"timeline.season": [3] + [1] * 11}), CENTURY)
    by_month = calls["arrival"].dt.month.value_counts()
    assert len(calls) == pytest.approx(55_000, rel=0.015)
    assert by_month[1] / by_month[3] == pytest.approx(3, rel=0.06)
    assert_mean(calls["containers"], 900)


def test_a_short_month_with_all_the_calls_still_has_a_years_worth():
    calls = draw_calls(study({"timeline.season": [0, 1] + [0] * 10}), CENTURY)
    assert len(calls) == pytest.approx(55_000 * 28.24 / 28, rel=0.015)  # leap years add a day


class TestReplay:
    terminal = study(CONSTANT, UNFAILING, LIGHT, counts(2, 20, 8))

    def calls(self, write, **arguments):
        given = {"busyness": "low", "storage": "low", "rain": "dry", "visibility": "clear"}
        given |= {} if "weather" in arguments else {"wind": "low"}
        return quaysim.timeline(
            self.terminal, years=0.002, calls=write("c.csv", CALLS), given=given, **arguments
        )

    def test_the_second_vessel_waits_for_the_first(self, write):
        calls = self.calls(write).calls
        assert calls["wait_hours"].tolist() == pytest.approx([0, 4])
        assert calls["discharge_hours"].tolist() == pytest.approx([5, 2.5])

    def test_a_recorded_storm_stops_the_quay_and_a_gap_is_not_calm(self, write):
        hours = [f"2025-01-01 {hour:02d}:00,{25 if hour in (3, 4) else 2}" for hour in range(14)]
        weather = write("w.csv", "\n".join(["time,wind (m/s)", *hours]))
        with pytest.warns(quaysim.InputWarning, match="no wind for 4 hours.*2025-01-01 14:00"):
            result = self.calls(write, weather=weather)
        assert result.calls["delay_weather_hours"].tolist() == pytest.approx([2, 0], abs=1e-6)

    def test_a_planned_stop_takes_a_crane_away(self, write):
        stops = write("s.csv", "unit,start_hour,end_hour\nQC1,0,4\nT1,0,9\n")
        with pytest.warns(quaysim.InputWarning, match="no T1"):
            first = self.calls(write, stops=stops).calls.iloc[0]
        assert (first["discharge_hours"], first["delay_pm_hours"]) == pytest.approx(
            (6, 1), abs=0.03
        )


def test_each_unusable_call_is_reported_with_its_line(cli, write, tmp_path):
    rows = [
        "Ship;In;Out;Boxes",
        "A;13/01/2025 02:00;13/01/2025 09:00;50",
        "B;soon;;50",
        "C;14/01/2025 02:00;14/01/2025 01:00;50",
        "A;13/01/2025 02:00;13/01/2025 10:00;50",
        "D;14/01/2025 05:00;;0",
        "E;14/01/2025 06:00;;many",
    ]
    columns = [f"--column={pair}" for pair in ("arrival=In", "departure=Out", "containers=Boxes")]
    run = cli(
        "timeline",
        "--calls",
        write("c.csv", "\n".join(rows)),
        *columns,
        "--years",
        "0,01",
        "--out",
        "out",
        "--json",
    )
    assert (run.json["calls"], run.json["start"]) == (1, "2025-01-13T00:00:00")
    assert pd.read_csv(tmp_path / "out/skipped_calls.csv")["line"].tolist() == [3, 4, 5, 6, 7]
    assert all(f"line {line}" in run.err for line in range(3, 8))


def test_repairs_wait_for_a_crew():
    idle = study({"timeline.calls_per_year": 0, "timeline.repair_crews": 1})
    repairs = (
        quaysim.timeline(idle, given=NO_PM).outages.query("event == 'failure'").dropna(subset="end")
    )
    assert (repairs["start"].iloc[1:].to_numpy() >= repairs["end"].iloc[:-1].to_numpy()).all()
    assert (repairs["start"] > repairs["down"]).mean() > 0.5


def test_pm_by_use_comes_once_in_so_many_operating_hours():
    settings = {"network.model": "complete", "timeline.pm_operating_hours.yc.medium": 20}
    result = quaysim.timeline(study(UNFAILING, LIGHT, settings), years=0.3, given=CALM | NO_PM)
    stops = result.outages.query("event == 'pm'")
    assert set(stops["fleet"]) == {"yc"}
    assert len(stops) == pytest.approx(result.summary["moves"] / 25 / 20, abs=2)


def test_deferred_pm_starts_only_at_an_empty_berth():
    def begun_during_a_call(hours):
        settings = {"network.model": "complete", "timeline.pm_deferral_hours": hours}
        result = quaysim.timeline(
            study(UNFAILING, LIGHT, settings), years=0.2, given=NO_PM | {"pm_minor": "weekly"}
        )
        begun, calls = result.outages["start"].dropna(), result.calls
        assert len(begun) > 100
        return sum(
            ((calls["berthed"] < start) & (start < calls["departed"])).any() for start in begun
        )

    assert begun_during_a_call(1000) == 0 < begun_during_a_call(0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--years", "0"], "years"),
        (["--set", "qc.count=1"], "timeline.berths"),
        (["--given", "qc_delay=high"], "root nodes"),
        (["--calls", "c.csv", "--from", "2030-01-01"], "2025-01-01 to 2025-01-01"),
        (["--from", "01/02/2025"], "input.date_order"),
    ],
)
def test_a_timeline_that_cannot_run_is_refused(cli, write, options, words):
    write("c.csv", CALLS)
    assert cli("timeline", "--out", "out", *options).refused(words)
