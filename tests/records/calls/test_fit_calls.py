"""`fit calls` gives a study whose timelines look like the list, and says what it cannot use."""

import numpy as np
import pandas as pd
import pytest

import quaysim
from quaysim.records.calls.berthings import berthings_of
from quaysim.terminal.calls import read_calls
from tests.records.calls.lists import as_listed, formula_calls, times

pytestmark = [
    pytest.mark.filterwarnings("ignore::quaysim.InputWarning"),
    pytest.mark.usefixtures("svg_only"),
]
# These stand for what `fit moves` and `fit failures` write. Long lives keep the runs short.
OWN = {
    "qc.moves_per_hour": 21.75,
    "ht.loaded_minutes": 2.0,
    "ht.count": 44,
    "ht.life.scale_hours": 5000,
    "yc.repair.mean_hours": 0.5,
    "yc.repair.sd_hours": 0.1,
    "experiment.ranges": {"qc.moves_per_hour": [20, 24]},
}
CALLS = formula_calls(200, gap_hours=3, size=120)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory, svg_only):
    folder, listed = tmp_path_factory.mktemp("fitted"), as_listed(CALLS)
    listed.loc[::15, "departure"] = pd.NaT
    rain = pd.DataFrame({"date": times(24 * np.arange(40)), "rain (mm)": [0.0, 0, 0, 30] * 10})
    closures = pd.DataFrame({"start": times([100]), "end": times([103])})
    study = quaysim.load_study(None, OWN)
    return quaysim.fit_calls(
        listed, study, weather=rain, closures=closures, out=folder, jobs=1
    ), folder


def test_the_fitted_study_gives_the_stays_of_another_list(fitted):
    other = formula_calls(300, seed=2, gap_hours=3, size=120)
    study = quaysim.load_study(fitted[0].study, {"timeline.closures.per_year": 0})
    calls = quaysim.timeline(study, calls=as_listed(other), years=0.12, jobs=1).calls
    errors = np.log(calls["discharge_hours"] / other["usual_hours"])
    assert errors.groupby(pd.qcut(other["moves"], 3)).median().abs().max() < 0.07
    assert errors.clip(-0.45, 0.45).std() == pytest.approx(0.15, abs=0.035)
    assert calls["wait_hours"].mean() < 0.5
    assert fitted[0].check.set_index("figure")["value"]["error_ratio"] < 1.15


def test_what_other_fits_found_is_kept_and_what_the_list_rules_out_is_not(fitted):
    study, values = fitted[0].study, fitted[0].values.set_index("key")
    assert quaysim.load_study(study, OWN) == study
    assert values.loc["qc.moves_per_hour"].tolist()[:4] == [21.75, "assumed", 20, 24]
    assert study.priors["strike"]["yes"] == 0
    assert study.priors["rain"] == {"dry": 0.75, "light": 0, "moderate": 0, "heavy": 0.25}
    assert study.qc.weather.rain["heavy"] > 0.9
    assert "which the list rules out" in " ".join(fitted[0].findings)
    assert study.timeline.closures.mean_hours == 3


def test_the_written_study_is_marked_and_loads_as_it_was_fitted(fitted):
    fit, folder = fitted
    assert quaysim.load_study(folder / "study.toml") == fit.study
    lines = (folder / "study.toml").read_text("utf-8").splitlines()
    low, high = fit.study.experiment.ranges["timeline.pace_cv"]
    assert any(
        line.startswith("pace_cv") and f"# fitted, {low:g} to {high:g}" in line for line in lines
    )
    assert any(line.startswith("weather.rain") and "; heavy fitted, " in line for line in lines)
    assert (folder / "report.html").read_text("utf-8").count("<img") == 3


def test_the_study_remembers_the_list_and_its_check(fitted):
    fit, _ = fitted
    entry, error = fit.study.provenance["calls"], fit.check.set_index("figure")["value"]
    assert "200 calls from" in entry.records
    assert f"by {error['error_hours']:.1f} hours on average" in entry.outcome
    assert entry.changed_keys(fit.study.model_dump(mode="json")) == []


def test_a_wait_at_anchor_is_no_part_of_a_stay():
    listed = as_listed(CALLS).assign(berthed=CALLS["arrival"], berth="North")
    listed["arrival"] -= pd.Timedelta(hours=5)
    options = quaysim.load_study().input
    calls = berthings_of(read_calls(listed, options, with_berths=True), None, None)
    assert calls["stay_hours"].tolist() == pytest.approx(CALLS["stay_hours"].tolist(), abs=0.01)
    assert not {"berth", "berthed"} & set(read_calls(listed, options).usable)


def test_a_mistyped_year_costs_only_its_own_call():
    listed, year = as_listed(CALLS), pd.Timedelta(days=365)
    listed.loc[5, ["arrival", "departure"]] -= year
    listed.loc[9, "departure"] += year
    with pytest.warns(quaysim.InputWarning) as notes:
        calls = berthings_of(read_calls(listed, quaysim.load_study().input), None, None)
    assert (len(calls), calls["stay_hours"].count()) == (199, 198)
    text = " ".join(str(note.message) for note in notes)
    assert "from the rest: line 6" in text and "as unknown: line 10" in text


def test_what_cannot_be_fitted_is_refused_with_its_cause(cli):
    as_listed(CALLS).to_csv("calls.csv", index=False)
    as_listed(CALLS).drop(columns="departure").to_csv("arrivals.csv", index=False)
    pd.DataFrame({"date": ["2020-01-01", "2020-01-02"], "rain (mm)": [0, 4]}).to_csv("rain.csv")
    assert cli("fit", "calls", "arrivals.csv").refused("has no departures", "--column departure=")
    assert cli("fit", "calls", "calls.csv", "--to", "2025-01-03").refused("in that period", "60")
    assert cli("fit", "calls", "calls.csv", "--weather", "rain.csv").refused("covers 2020-01-01")
    assert cli("init", "study.toml").code == 0
    assert cli("fit", "calls", "calls.csv", "--out", ".").refused("is yours")
