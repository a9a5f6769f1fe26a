"""The function and the command `forecast`, as their users meet them."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quaysim
from quaysim import InputError, InputWarning
from tests.browsing import NEEDS_BROWSER
from tests.sim.test_futures import CLOCKWORK
from tests.terminals import counts, study

pytestmark = pytest.mark.usefixtures("svg_only")

NOW = pd.Timestamp("2025-03-04 08:00")
SMALL = study(counts(2, 8, 4), {"timeline.containers.mean": 400})
HOSTILE = "<b>Aurora</b></div><script>"
TONIGHT = {
    "time": NOW,
    "conditions": {"wind": "low", "rain": "dry", "strike": "no"},
    "down": [{"unit": "qc1", "since": "06:00"}],
    "alongside": [{"name": HOSTILE, "containers": 150}, {"name": "Borealis", "containers": 200}],
    "waiting": [{"name": "Calypso", "containers": 300}],
}
#: Its crane makes 30 moves an hour once it is repaired, which takes a half-normal time.
REPAIR = stats.halfnorm(scale=12)
BROKEN = {
    "time": NOW,
    "down": [{"unit": "qc1", "since": "2025-03-03 08:00"}],
    "alongside": [{"name": "A", "containers": 240, "berthed": "07:00"}],
    "waiting": [{"name": "B", "containers": 90}, {"name": "C", "containers": 30}],
}


def hours(times):
    return ((times - NOW) / pd.Timedelta(hours=1)).tolist()


def simulated(state=BROKEN, settings=CLOCKWORK, **arguments):
    return quaysim.forecast(
        study(settings), now=state, years=0, jobs=1, **{"futures": 2} | arguments
    )


@pytest.fixture(scope="module")
def broken():
    return simulated(futures=400, shifts=1)


@pytest.fixture(scope="module")
def tonight(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tonight")
    options = {"<i>faster": {"qc1.sooner_hours": 4}}
    arguments = {"futures": 60, "years": 1, "jobs": 1, "options": options, "out": folder}
    return quaysim.forecast(SMALL, now=TONIGHT, **arguments), folder


def test_the_vessels_times_are_those_of_the_repair(broken):
    vessels = broken.vessels.set_index("vessel")
    for percentile in (10, 50, 90):
        repaired = np.array(hours(vessels[f"departed_{percentile}"])) - [8, 11, 12]
        assert np.ptp(repaired) < 0.05
        assert REPAIR.cdf(repaired[0]) == pytest.approx(percentile / 100, abs=0.05)
        berthed = hours(vessels[f"berthed_{percentile}"])
        assert berthed == pytest.approx([-1, repaired[0] + 8, repaired[0] + 11], abs=0.05)
    assert vessels["moves_left"].tolist() == [240, 90, 30]
    assert vessels["status"].tolist() == ["alongside", "waiting", "waiting"]
    a, b = vessels.loc["A"], vessels.loc["B"]
    assert a.delay_hours == pytest.approx(a.delay_repair_hours) == pytest.approx(REPAIR.mean(), 0.1)
    assert b.delay_berth_hours == pytest.approx(8 + REPAIR.mean(), 0.06)


def test_the_shifts_chances_and_moves_are_those_of_the_repair(broken):
    (shift,) = broken.shifts.itertuples()
    chances = np.diff(REPAIR.cdf([0, 0.8, 2, np.inf]))
    assert [shift.low, shift.medium, shift.high] == pytest.approx(chances, abs=0.04)
    wilson = stats.binomtest(round(400 * shift.high), 400).proportion_ci(method="wilson")
    assert shift.margin == pytest.approx(shift.high - wilson.low)
    lost = REPAIR.expect(lambda x: min(x, 8))
    assert shift.moves == pytest.approx(30 * (8 - lost), abs=10)
    assert (shift.moves_10, shift.moves_50) == pytest.approx((0, 0), abs=25)
    assert shift.moves_90 == pytest.approx(30 * (8 - REPAIR.ppf(0.1)), abs=18)
    assert (shift.worked, shift.vessels_waiting, shift.ahead) == (1, 2, 1)
    repair = broken.causes.set_index("cause").loc["repair"]
    sd = (REPAIR.expect(lambda x: min(x, 8) ** 2) - lost**2) ** 0.5
    assert repair.low < lost < repair.high
    assert (repair.high - repair.low) / 2 == pytest.approx(1.966 * sd / 20, rel=0.1)
    assert broken.causes["crane_hours"].sum() == pytest.approx(repair.crane_hours)


def test_options_meet_the_same_futures():
    options = {
        "later": {"qc1.sooner_hours": -2},
        "faster": {"QC1": {"sooner_hours": 4}},
        "short first": {"first": "c"},
        "same": {"wind": "low"},
        "quicker": {"qc.moves_per_hour": 40},
    }
    result = simulated(options=options, futures=40, shifts=1)
    table = result.options.set_index(["option", "measure", "vessel"])

    def change(*key):
        return table.loc[key, ["change", "low", "high"]].tolist()

    assert change("later", "hours_in_port", "") == pytest.approx([6] * 3, abs=0.02)
    assert change("short first", "hours_in_port", "") == pytest.approx([-2] * 3, abs=0.02)
    assert change("short first", "departure_hours", "B") == pytest.approx([1] * 3, abs=0.02)
    assert change("quicker", "departure_hours", "A") == pytest.approx([-2] * 3, abs=0.02)
    assert not table.loc["same", ["change", "low", "high"]].any(axis=None)
    saved = REPAIR.expect(lambda x: min(x, 4))
    sd = (REPAIR.expect(lambda x: min(x, 4) ** 2) - saved**2) ** 0.5
    _, low, high = change("faster", "departure_hours", "A")
    assert low < -saved < high
    assert (high - low) / 2 == pytest.approx(2.02 * sd / 40**0.5, rel=0.4)
    assert "worst_shifts" not in table.loc["quicker"].index  # Its delay is on another scale.
    assert "'short first' cuts the vessels' hours in port by 2" in " ".join(result.findings)


def test_expected_calls_and_a_storm_are_waited_for():
    calls = pd.DataFrame(
        {
            "eta": ["2025-03-03 10:00", "2025-03-04 09:00", "2025-03-04 13:00", "2025-03-09 10:00"],
            "vessel": ["gone", "A", "D", "far off"],
            "containers": [1, 30, 120, 1],
        }
    )
    weather = pd.DataFrame(
        {
            "time": pd.date_range(NOW, periods=24, freq="h"),
            "wind (m/s)": [5] * 6 + [20] * 4 + [5] * 14,
        }
    )
    state = {"time": NOW, "alongside": [{"name": "A", "containers": 30}]}
    with pytest.warns(InputWarning) as notes:
        result = simulated(state, calls=calls, weather=weather)
    assert "1 of its calls were due before" in str(notes[0].message)
    assert "A is in port already" in str(notes[1].message)
    assert result.vessels["vessel"].tolist() == ["A", "D"]
    assert hours(result.vessels["arrival"])[1] == 5
    assert hours(result.vessels["departed_50"]) == pytest.approx([1, 13], abs=0.02)
    assert result.causes.query("cause == 'weather'")["crane_hours"].tolist() == [2, 2, 0]
    assert result.shifts["worked"].tolist() == [1, 1, 0]
    assert result.shifts["high"].tolist()[:2] == [1, 1]


def test_a_shift_that_is_nearly_over_comes_in_addition():
    early, late = (
        simulated({"time": f"2025-03-04 {hour}:00"}, shifts=2).shifts for hour in (12, 13)
    )
    assert (early["ahead"].tolist(), hours(early["end"])) == ([1, 2], [8, 16])
    assert (late["ahead"].tolist(), hours(late["start"])) == ([0, 1, 2], [5, 8, 16])
    from_six = simulated({"time": NOW}, CLOCKWORK | {"timeline.start": "2025-01-01 06:00"})
    assert hours(from_six.shifts["end"]) == [6, 14, 22]


def test_what_the_study_cannot_explain_is_a_finding():
    down = [{"unit": "qc1", "since": "2025-02-01 08:00"}]
    assert "qc1 has lasted longer than 99%" in simulated({"time": NOW, "down": down}).notes[0]
    stuck = simulated(BROKEN | {"down": [{"unit": "qc1", "until": "2025-06-01 08:00"}]})
    assert stuck.vessels["departed_10"].isna().all()
    assert "In 100.0% of the futures a vessel is still in port" in stuck.findings[-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"options": {"x": {"yc1.sooner_hours": 1}}}, "option 'x': 'yc1' is not down"),
        ({"options": {"x": {"qc1.sooner_hours": "soon"}}}, "expected a number of hours"),
        ({"options": {"x": {"first": "A"}}}, "unknown waiting vessel"),
        ({"options": {"x": {"run.seed": 2}}}, "options share their shifts and futures"),
        ({"options": {"x": {"wind": "gale"}}}, "option 'x': conditions: unknown state of wind"),
        ({"options": {"x": {}}}, "expected changes"),
        ({"shifts": 0}, "shifts: found 0"),
        ({"futures": 0}, "no network, and no futures"),
        ({"weather": pd.DataFrame({"time": ["2024-01-01"], "wind": "low"})}, "covers 2024-01-01"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        simulated(**arguments)


def test_an_impossible_state_is_refused_before_anything_is_written(cli, write):
    write("now.toml", 'time = "2025-03-04 08:00"\n[[down]]\nfleet = "qc"\ncount = 5\n')
    run = cli("forecast", "--now", "now.toml", "--out", "out")
    assert run.refused("now.toml: down: found 5 quay cranes down", "qc.count of 4")
    assert not list(Path("out").iterdir())


def test_the_comparison_sets_both_models_side_by_side(tonight):
    result, _ = tonight
    ours, theirs = (
        result.shifts.query(f"model == '{model}'")[["low", "medium", "high"]].to_numpy()
        for model in ("simulation", "network")
    )
    table = result.comparison
    assert table["difference"].to_numpy() == pytest.approx(theirs[:, 2] - ours[:, 2])
    assert table["distance"].to_numpy() == pytest.approx(np.abs(ours - theirs).max(axis=1))
    assert min(ours[0, 2], theirs[0, 2]) > 0.8  # One crane in two has been down for two hours.
    assert result.troubles.query("node == 'qc_availability'")["probability"].iloc[0] > 0.8


def test_a_saved_network_answers_alike_and_loads_no_simulation(tonight, tmp_path):
    result, folder = tonight
    program = (
        "import sys, quaysim;"
        "quaysim.forecast('study.toml', now='state.resolved.toml', network='dynamic.bif', out=sys.argv[1]);"
        "print(*{'numba', 'matplotlib', 'pgmpy', 'simpy'}.intersection(sys.modules))"
    )
    line = [sys.executable, "-c", program, tmp_path]
    root = {"PYTHONPATH": str(Path(quaysim.__file__).parents[1])}
    assert subprocess.check_output(line, cwd=folder, env=os.environ | root).strip() == b""
    expected = result.shifts.query("model == 'network'")["high"].tolist()
    assert pd.read_csv(tmp_path / "shifts.csv")["high"].tolist() == pytest.approx(
        expected, abs=1e-3
    )


def test_the_network_hears_the_weather_and_the_calls_and_can_disagree(tonight):
    network = tonight[1] / "dynamic.bif"
    weather = pd.DataFrame(
        {"time": pd.date_range(NOW, periods=3, freq="8h"), "wind_high": [0, 1, 0]}
    )
    calls = pd.DataFrame({"arrival": ["2025-03-04 17:00", "2025-04-01 00:00"], "containers": 900})
    result = quaysim.forecast(
        SMALL, now={"time": NOW}, network=network, weather=weather, calls=calls
    )
    assert (result.futures, result.vessels) == (0, None)
    assert result.shifts["worked"].tolist() == pytest.approx([0, 1, 1], abs=0.1)
    assert result.shifts["high"].iloc[1] > 0.9
    slow = quaysim.load_study(SMALL, {"qc.weather.rain.light": 0.1, "timeline.given.rain": "light"})
    with pytest.warns(InputWarning, match="another terminal"):
        apart = quaysim.forecast(
            slow,
            now={"time": NOW, "waiting": [{"containers": 900}]},
            network=network,
            futures=40,
            jobs=1,
        )
    assert apart.comparison["disagree"].all()
    assert "The two models disagree on the shifts from Tue 08:00, Tue 16:00" in apart.findings[-1]


def test_late_in_a_shift_the_network_lets_what_is_known_fade(tonight):
    def trouble(hour, node):
        now = {
            "time": f"2025-03-04 {hour}:00",
            "conditions": {"wind": "high", "qc_operators": "low"},
        }
        table = quaysim.forecast(
            SMALL, now=now, network=tonight[1] / "dynamic.bif", shifts=1
        ).troubles
        return table.set_index("node").loc[node, "probability"]

    assert (trouble(10, "qc_efficiency"), trouble(10, "qc_operators")) == pytest.approx(
        (1, 1), 0.001
    )
    kept = np.exp(-8 / 24)  # Otherwise it is drawn afresh, and is mostly fair.
    assert kept < trouble(15, "qc_efficiency") < kept + (1 - kept) * 0.5
    assert trouble(15, "qc_operators") < 0.5


@pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
def test_a_history_is_continued_and_backtested(tonight, cli):
    folder = tonight[1]
    shifts = quaysim.timeline(SMALL, years=30 * 8 / 8760, jobs=1).shifts
    shifts.to_csv("shifts.csv", index=False)
    arguments = [
        folder / "study.toml",
        "--history",
        "shifts.csv",
        "--network",
        folder / "dynamic.bif",
    ]
    summary = cli("forecast", *arguments, "--out", "out", "--json").json
    assert [row["start"][:13] for row in summary["shifts"]][:2] == [
        "2025-01-11T00",
        "2025-01-11T08",
    ]
    backtest = pd.read_csv("out/backtest.csv")
    assert list(backtest) == ["start", "ahead", "low", "medium", "high"]
    assert backtest["ahead"].value_counts().to_dict() == {1: 29, 2: 28, 3: 27}
    assert cli("forecast", *arguments, "--futures", "10").refused("--now")


@NEEDS_BROWSER
def test_the_page_shows_all_on_one_screen_and_fits_a_phone(tonight, browser):
    result, folder = tonight
    browser.get((folder / "report.html").as_uri())

    def texts(selector):
        return [element.text for element in browser.find_elements("css selector", selector)]

    def box(element):
        return browser.execute_script("return arguments[0].getBoundingClientRect()", element)

    assert texts(".vessel .name") == [HOSTILE, "Borealis", "Calypso"]
    assert texts(".departure") == [f"{time:%a %H:%M}" for time in result.vessels["departed_50"]]
    by_shift = result.shifts.sort_values("ahead", kind="stable")
    assert texts(".chance") == [f"{chance:.0%}" for chance in by_shift["high"]]
    points = [
        text.split("network ")[1].split()[0].replace("−", "-") for text in texts(".difference")
    ]
    assert list(map(int, points)) == pytest.approx(100 * result.comparison["difference"], abs=1)
    assert texts("#options th")[2] == "<i>faster"

    track = box(browser.find_element("css selector", ".vessel .track"))
    whole = max(24, *hours(result.vessels["departed_90"]))
    for end, percentile in (("left", 10), ("right", 90)):
        bars = browser.find_elements("css selector", ".track .leaving")
        drawn = [(box(bar)[end] - track["left"]) / track["width"] * whole for bar in bars]
        assert drawn == pytest.approx(hours(result.vessels[f"departed_{percentile}"]), abs=0.2)
    assert box(browser.find_element("css selector", ".screen"))["bottom"] < 768

    phone = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 390
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
