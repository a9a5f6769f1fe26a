"""What release 1.2 stored of real shifts, states and dynamic networks is still read, and means the same."""

from pathlib import Path

import pandas as pd
import pytest

import quaysim
from tests.releases.test_results import assert_recognised_with_whole_studies

RESULTS = Path(__file__).parent / "1.2/new-results"
SHIFTS = RESULTS / "observed/shifts.csv"
pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")


def test_every_folder_is_recognised_and_its_study_opens_whole():
    assert_recognised_with_whole_studies(RESULTS, kinds=6)


def test_observed_shifts_get_their_scores_again():
    stored = pd.read_csv(RESULTS / "scores/chances.csv")
    again = quaysim.compare(data=SHIFTS).chances
    for column in ("predicted", "observed"):
        assert again[column].tolist() == pytest.approx(stored[column].tolist(), abs=1e-5)


def test_an_updated_network_still_knows_its_prior_and_its_shifts():
    again = quaysim.update(RESULTS / "updated/updated.bif", data=pd.read_csv(SHIFTS)[:10])
    stored = pd.read_csv(RESULTS / "updated/chances.csv")
    assert any("already seen 10 shifts" in sentence for sentence in again.findings)
    for column in ("before", "observed"):
        assert again.chances[column].tolist() == pytest.approx(stored[column].tolist(), abs=1e-5)


@pytest.mark.parametrize("state", ["observed/now.toml", "forecast/state.resolved.toml"])
def test_a_state_and_a_dynamic_network_give_their_forecast_again(state):
    folder = RESULTS / "forecast"
    stored = pd.read_csv(folder / "shifts.csv").query("model == 'network'")
    again = quaysim.forecast(
        folder / "study.toml", now=RESULTS / state, network=folder / "dynamic.bif", shifts=1
    )
    assert again.shifts["high"].tolist() == pytest.approx(stored["high"].tolist(), abs=1e-5)
