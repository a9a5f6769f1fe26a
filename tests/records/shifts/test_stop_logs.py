"""A stop log is matched to a move log's units, and its stops are merged."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quaysim.reading.options import Input
from quaysim.records.equipment import FleetWork, match_unit
from quaysim.records.outages import read_outages
from quaysim.records.timebase import Timebase
from quaysim.sim.clock import HOUR

MIDNIGHT = pd.Timestamp("2025-06-02")
LOGGED = {"qc": ["Q301", "QC02"], "ht": ["A049", "TT02"], "yc": ["RS1", "RTG01", "RTG02"]}


@pytest.mark.parametrize(
    ("name", "fleet", "found"),
    [
        ("qc-2", "", ("qc", "QC02")),
        ("STS 2", "", ("qc", "QC02")),
        ("Terminal Tractor #2", "", ("ht", "TT02")),
        ("RTG crane 2", "", ("yc", "RTG02")),
        ("Yard crane 2", "", ("yc", "RTG02")),
        ("Reach stacker 1", "", ("yc", "RS1")),
        ("a 49", "", ("ht", "A049")),
        ("301", "", ("qc", "Q301")),
        ("2", "ht", ("ht", "TT02")),
        ("2", "", None),
        ("Forklift 301", "", None),
        ("STS 9", "", ("qc", "")),
    ],
)
def test_units_are_matched_by_fleet_and_number(name, fleet, found):
    assert match_unit(name, fleet, LOGGED) == found


def read(rows, work_hours=(0, 20), **options):
    """Return the stops in hours, and the notes. QC02 lifts at the `work_hours`."""
    table = pd.DataFrame(rows, columns=["unit", "type", "start", "end"])
    for name in ("start", "end"):
        table[name] = MIDNIGHT + pd.to_timedelta(table[name].astype(float), unit="h")
    ticks, none = (np.array(work_hours) * HOUR).astype(np.int64), np.empty(0, np.int64)
    work = {fleet: FleetWork(names, none, none) for fleet, names in LOGGED.items()}
    work["qc"] = FleetWork(LOGGED["qc"], np.ones_like(ticks), ticks)
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        stops = read_outages(table, Input(**options), Timebase(MIDNIGHT), work).stops
    found = [(s.name, s.planned, s.start / HOUR, s.end / HOUR, s.open) for s in stops.itertuples()]
    return found, "\n".join(str(note.message) for note in notes)


STOPS = st.tuples(
    st.sampled_from(["TT02", "RTG01"]), st.booleans(), st.integers(0, 15), st.integers(0, 6)
)


@settings(max_examples=8)
@given(st.lists(STOPS, min_size=6, max_size=12))
def test_overlapping_stops_count_once_and_a_repair_goes_first(rows):
    stops, _ = read([(u, "pm" if pm else "failure", at, at + n) for u, pm, at, n in rows])
    expected = {}
    for unit, planned, start, length in sorted(rows, key=lambda row: not row[1]):
        expected |= {(unit, hour): planned for hour in range(start, start + length)}
    found = [((u, h), pm) for u, pm, start, end, _ in stops for h in range(int(start), int(end))]
    assert sorted(found) == sorted(expected.items())


def test_an_open_stop_ends_at_the_next_move_or_goes_on():
    stops, notes = read([("QC2", "failure", 2, None), ("QC2", "pm", 21, None)], (0, 2.1, 5, 20))
    assert [stop[:3] for stop in stops] == [("QC02", False, 2), ("QC02", True, 21)]
    assert stops[0][3:] == (5, False)
    assert stops[1][3] >= 24
    assert stops[1][4]
    assert "ended at its unit's next move, on line 1" in notes


def test_a_user_names_a_unit_and_the_rest_is_reported():
    rows = [("Goliath", "EM", 1, 2), ("Forklift 3", "EM", 1, 2), ("QC2", "EM", 5, 4)]
    events = {"EM": "failure", "LOSSEN": "discharge"}
    stops, notes = read(rows, equipment={"goliath": "Q301"}, events=events)
    assert stops == [("Q301", False, 1, 2, False)]
    assert "the stops of 'Forklift 3' were left out" in notes
    assert "stops that end before they start on line 3" in notes


@pytest.mark.parametrize(("offset", "is_noted"), [(0, False), (2, True)])
def test_work_during_stops_betrays_another_clock(offset, is_noted):
    work = [hour + tenth / 10 for hour in (0, 1, 4, 5, 8, 9, 12) for tenth in range(10)]
    _, notes = read([("QC2", "failure", at + offset, at + offset + 2) for at in (2, 6)], work)
    assert ("both files are on one clock" in notes) == is_noted
