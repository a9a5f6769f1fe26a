"""The probabilities that are fitted to a weather record."""

import pandas as pd
import pytest

import quaysim


@pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
def test_a_states_probability_is_its_share_of_the_hours_with_a_reading():
    speeds = [2] * 6 + [None, None] + [25] * 2
    record = pd.DataFrame(
        {"time": pd.date_range("2025", periods=10, freq="h"), "wind (m/s)": speeds}
    )
    shares = quaysim.fit_weather(record).set_index("state")["probability"]
    assert shares.to_dict() == {"low": 6 / 8, "medium": 0, "high": 2 / 8}
