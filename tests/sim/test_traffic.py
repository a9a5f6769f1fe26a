"""Busyness that follows the vessels and the lorries."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import quaysim
from quaysim.results.columns import column_of
from quaysim.terminal.study.changes import changed_keys
from tests.terminals import CONSTANT, UNFAILING, counts, study, timeline_tables

MINUTE = pd.Timedelta(minutes=1)
FAIR = {"wind": "low", "rain": "dry", "visibility": "clear", "storage": "low"}
#: Each of three berths has one crane, so one vessel is low, two are medium and three are high.
THREE_BERTHS = {
    **UNFAILING,
    **CONSTANT,
    **counts(3, 3, 6),
    "timeline.given": FAIR,
    "timeline.berths": 3,
    "timeline.calls_per_year": 1500,
    "timeline.containers.mean": 100,
    "timeline.busyness": {"follows": "traffic", "thresholds": [0.5, 0.9]},
}


@pytest.fixture(scope="module")
def tables():
    return timeline_tables(study(THREE_BERTHS), 0.1)


def state_at(calls, times):
    times = np.asarray(times)[..., None]
    alongside = (calls["berthed"].to_numpy() < times) & ~(calls["departed"].to_numpy() < times)
    return np.maximum(alongside.sum(axis=-1) - 1, 0)


def test_a_call_finds_the_state_that_the_vessels_before_it_make(tables):
    calls = tables["calls"]
    assert calls["busyness"].cat.codes.tolist() == state_at(calls, calls["arrival"]).tolist()
    assert calls["busyness"].nunique() == 3


def test_a_shift_has_the_state_of_its_median_minute(tables):
    shifts = tables["shifts"][:-1]
    minutes = shifts["start"].to_numpy()[:, None] + np.arange(30, 8 * 3600, 60).astype("m8[s]")
    medians = np.ceil(np.median(state_at(tables["calls"], minutes), axis=1))
    assert (shifts["busyness"].cat.codes == medians).mean() > 0.98


def test_the_empty_leg_is_stretched_by_the_state_in_which_it_begins(tables):
    moves = tables["moves"].sort_values("loaded")
    moves["back"] = moves.groupby("vehicle")["loaded"].shift(-1)
    moves["state"] = state_at(tables["calls"], moves["stacked"])
    quickest = ((moves["back"] - moves["stacked"]) / MINUTE).groupby(moves["state"]).quantile(0.05)
    assert quickest.tolist() == approx([2.5, 2.5 * 1.2, 2.5 * 1.6], abs=1e-3)


def test_lorries_count_by_how_many_came():
    lorries = {"yc.landside_per_hour": 21, "timeline.calls_per_year": 0}
    limits = {"timeline.busyness": {"follows": "traffic", "thresholds": [0.1, 0.2]}}
    found = timeline_tables(study(THREE_BERTHS, lorries, limits), 0.05)
    shifts = found["shifts"]
    served = np.diff(np.searchsorted(np.sort(found["moves"]["stacked"]), shifts["start"]))
    clear = abs(served - 8 * 21) > 3  # So many are a fifth of 3 x 28 + 21 an hour.
    states = shifts["busyness"].cat.codes[1:].to_numpy()
    assert states[clear].tolist() == np.where(served > 8 * 21, 2, 1)[clear].tolist()
    assert set(states) == {1, 2}


def test_both_engines_agree():
    terminal = study(THREE_BERTHS, {"yc.landside_per_hour": 5, "qc.cv": 0.3})
    fast, plain = (timeline_tables(terminal, 0.008, engine) for engine in ("fast", "simpy"))
    for name in ("moves", "shifts"):
        pd.testing.assert_frame_equal(fast[name], plain[name])


def test_a_held_busyness_stays_a_cause_and_one_that_follows_is_an_outcome():
    held = study(THREE_BERTHS, {"timeline.given": FAIR | {"busyness": "high"}})
    assert set(timeline_tables(held, 0.01)["shifts"]["busyness"]) == {"high"}
    roles = [column_of("busyness", s, "shifts").role for s in (held, study(THREE_BERTHS))]
    assert roles == ["cause", "outcome"]


def test_the_study_for_datasets_has_all_that_was_fitted_at_busan_but_the_repairs():
    busan, datasets = (
        changed_keys(quaysim.load_study(files("quaysim") / f"examples/study-{name}.toml"))
        for name in ("busan", "datasets")
    )
    fitted = [
        c
        for c in busan
        if ".repair." not in c[0] and not c[0].startswith(("experiment", "provenance"))
    ]
    assert len(fitted) > 20
    assert [change for change in fitted if change not in datasets] == []
