"""Offsets from UTC keep their minutes, as in India, Nepal and Newfoundland."""

import pandas as pd
import pytest

import quaysim
from tests.terminals import counts, study

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")


def arrival(stamp, zone=""):
    calls = pd.DataFrame({"arrival": [f"2025-01-02T{stamp}"], "containers": 1})
    terminal = study(counts(2, 2, 1), {"input.timezone": zone})
    return f"{quaysim.timeline(terminal, years=0.003, calls=calls).calls['arrival'][0]:%H:%M}"


@pytest.mark.parametrize(
    ("offset", "name"),
    [("+05:30", r"UTC\+05:30"), ("+0545", r"UTC\+05:45"), ("-03:30", "UTC-03:30")],
)
def test_a_call_arrives_at_the_minute_that_its_file_states(offset, name):
    with pytest.warns(quaysim.InputWarning, match=name):
        assert arrival(f"09:00{offset}") == "09:00"


@pytest.mark.parametrize(
    ("stamp", "zone", "shown"),
    [
        ("09:00Z", "+05:30", "14:30"),
        ("09:00Z", "UTC-3:30", "05:30"),
        ("09:00+05:30", "UTC", "03:30"),
    ],
)
def test_a_call_moves_to_the_terminals_clock_by_hours_and_minutes(stamp, zone, shown):
    assert arrival(stamp, zone) == shown
