"""From a timeline's records as a terminal would have them, `observe` finds that timeline's shifts."""

import warnings

import pandas as pd
import pytest

import quaysim
from experiments.real_shifts import errors
from experiments.terminal_records import terminal_records

SMALL = {"qc.count": 2, "ht.count": 5, "yc.count": 3, "timeline.containers.mean": 400}
TERMINALS = {
    "berths": SMALL,
    "shared cranes": {**SMALL, "timeline.cranes.per_1000_moves": 2, "timeline.loads.mean": 100},
}


@pytest.fixture(scope="module", params=TERMINALS)
def fortnight(request):
    study = quaysim.load_study(None, {**TERMINALS[request.param], "timeline.calls_per_year": 600})
    records = terminal_records(study, days=14, seed=21)
    given = {"outages": records.stops, "weather": records.weather, "calls": records.calls}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", quaysim.InputWarning)
        return records, quaysim.observe(records.moves, study, **given), study


def test_delays_availabilities_and_causes_are_near_the_truth(fortnight):
    found = errors(*fortnight[:2])
    assert found["shifts"] >= 20
    assert found["total delay"] <= 0.04
    assert found["quay delay"] <= 0.06
    assert found["availability"] <= 0.01
    assert found["worst cause"] <= 0.1


def test_the_columns_are_a_timelines_with_its_meanings(fortnight):
    records, observed, _ = fortnight
    assert list(observed.shifts) == list(records.truth.shifts)
    found = observed.shifts.set_index("start").iloc[1:-1]
    truth = records.truth.shifts.set_index("start").loc[found.index]
    exact = [
        "hours",
        "wind",
        "rain",
        "visibility",
        "shift",
        "qc_operable",
        "qc_efficiency",
        "moves",
    ]
    exact += ["berths_occupied", "qc_down", "ht_down", "yc_down"]
    exact += ["wind_m_per_s", "rain_mm_per_day", "visibility_m"]
    pd.testing.assert_frame_equal(found[exact], truth[exact], check_dtype=False)
    bounds = {"worked_share": 0.02, "moves_possible": 10, "lost_crane_hours": 0.4}
    for name, bound in bounds.items():
        assert (found[name] - truth[name]).abs().mean() < bound, name


def test_vehicles_that_are_held_at_the_yard_are_seen_in_discharge(fortnight):
    records, observed, study = fortnight
    found = observed.shifts.set_index("start")["ht_delay_loaded_value"].dropna()
    truth = records.truth.shifts.set_index("start")["ht_delay_loaded_value"][found.index]
    assert len(found) >= (3 if study.timeline.loads.mean else 25)
    assert (found - truth).abs().mean() < truth.mean() / 3


@pytest.mark.filterwarnings("ignore", category=quaysim.InputWarning)
@pytest.mark.parametrize("fortnight", ["berths"], indirect=True)
def test_a_forecast_goes_on_from_the_state_at_the_end(fortnight, write):
    records, observed, study = fortnight
    forecast = quaysim.forecast(
        study, now=write("now.toml", observed.now), futures=20, years=0, jobs=1
    )
    unfinished = records.calls.query("Departure == ''")["Vessel"]
    assert len(unfinished)
    assert sorted(forecast.vessels["vessel"][: len(unfinished)]) == sorted(unfinished)
