"""Which gaps between a crane's lifts are delays, and so are left out of its net rate."""

import numpy as np
import pandas as pd
from pytest import approx

from quaysim.records.moves.direct import operator_rates
from quaysim.records.moves.log import read_moves
from tests.terminals import study


def test_a_gap_of_five_minutes_is_work_and_one_of_six_is_a_delay():
    minutes = np.cumsum([0, *[2, 5, 6] * 20])
    lifted = pd.Timestamp("2025-03-13 06:00") + pd.to_timedelta(minutes, "min")
    log = pd.DataFrame({"Move Kind": "Discharge", "Time of Fetch": lifted, "Fetch CHE Name": "QC1"})
    log["Time Completed"] = lifted + pd.Timedelta(minutes=7)
    rates = operator_rates(read_moves(log, study().input).boxes).set_index("rate")["value"]
    assert rates["gross_crane_rate"] == approx(61 / (20 * (2 + 5 + 6) / 60))
    assert rates["net_crane_rate"] == approx(61 / (20 * (2 + 5) / 60))
