"""Exports of maintenance systems: their words, their unfinished rows and their typing errors."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import quaysim
from quaysim import InputError
from quaysim.records.failures.log.events import FAILURE, PM
from tests.records.logs import draw_log
from tests.records.test_life_data import CASES, notes, read

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

ORDERS = CASES / "work_orders.csv"
EXPORT = """Order;Equipment;Order Type;Status;Actual Start;Actual Finish;Qty
1;RTG-7;ZM 02;closed;13.01.2025 00:00;13.01.2025 02:00;4
2;RTG-7;ZM01;closed;13.01.2025 12:00;13.01.2025 15:00;2
3;RTG-7;ZM01;cancelled;13.01.2025 18:00;13.01.2025 19:00;1
4;RTG-7;ZM01;closed;14.01.2025 00:00;14.01.2025 01:00;1
5;RTG-7;wash;closed;14.01.2025 03:00;14.01.2025 04:00;1
6;RTG-7;ZM01;closed;14.01.2025 08:00;14.01.2025 12:00;9
7;RTG-7;ZM01;waiting;;;1
"""
WORDS = {"ZM01": "failure", "zm 02": "major", "wash": "ignore"}


def test_a_word_is_mentioned_until_it_is_declared_and_repairs_read_as_they_are(cli):
    assert re.search(r"'EM' \(93\).*input\.events", " ".join(notes(ORDERS)))
    run = cli("fit", "failures", ORDERS, "--set", "input.events.EM=failure", "--json")
    assert "'EM'" not in run.err
    table = pd.read_csv(ORDERS, parse_dates=["ACTSTART", "ACTFINISH"]).query("WORKTYPE != 'PM'")
    hours = (table["ACTFINISH"] - table["ACTSTART"]).dt.total_seconds() / 3600
    assert run.json["repairs"] == len(hours)
    average = run.json["repair"]["average_hours"]
    assert average == approx(hours.mean(), 0.01)
    fitted = quaysim.load_study(tomllib.loads(run.json["study_lines"]["base"])).qc.repair
    assert fitted.distribution == "lognormal"
    assert fitted.law.mean == approx(np.exp(np.log(hours).mean() + np.log(hours).var() / 2), 0.03)


def test_work_that_was_not_done_is_left_out_and_listed(write):
    file = write("orders.csv", EXPORT)
    log = read(file, events=WORDS)
    assert log.events["time"][log.events["kind"] == FAILURE].tolist() == approx([10, 19, 26])
    assert log.events["level"][log.events["kind"] == PM].tolist() == ["major"]
    assert log.repairs["hours"].tolist() == approx([3, 1, 4])
    assert notes(file, events=WORDS)[-1].endswith(
        "not used: columns 'Order', 'Qty'; cancelled work on line 4; "
        "work without dates on line 8; the events to ignore on line 6"
    )


def test_words_that_are_wrong_or_absent(write):
    file = write("orders.csv", EXPORT)
    with pytest.raises(InputError, match=r"line 2: .*'ZM 02'.*input\.events\.WORD"):
        read(file)
    with pytest.raises(InputError, match=r"'falure' for 'ZM01'; did you mean 'failure'"):
        read(file, events={"ZM01": "falure"})
    assert "has no 'zm03'" in " ".join(notes(file, events=WORDS | {"ZM03": "pm"}))
    assert "input.times was not used" in " ".join(notes(file, events=WORDS, times="gaps"))


@pytest.mark.parametrize(
    ("name", "mistyped"),
    [
        ("STS-01", True),
        ("sts1", True),
        ("SST01", True),
        ("STSO1", True),
        ("STS12", False),
        ("RMG01", False),
    ],
)
def test_a_mistyped_name_is_mentioned(name, mistyped):
    table = pd.read_csv(ORDERS)
    table.loc[3, "ASSETNUM"] = name
    said = [note for note in notes(table) if "mistyped" in note]
    assert len(said) == mistyped
    assert all(note.endswith(f"'{name}' on line 4 for 'STS01'") for note in said)


@pytest.mark.parametrize(
    ("header", "unit"),
    [("time (Hrs.)", "hours"), ("thousands of hours", "kilohours"), ("miles", "miles"), ("y", "")],
)
def test_the_unit_of_time_is_taken_from_the_header(header, unit):
    table = pd.read_csv(CASES / "lives.csv").rename(columns={"hours": header})
    assert read(table, columns={"time": header}).time_unit == unit


def test_a_mistyped_unit_of_time_is_mentioned():
    assert "did you mean 'days'" in " ".join(notes(CASES / "lives.csv", units={"time": "dayz"}))


def test_a_timelines_outages_need_no_note():
    settings = {"timeline.calls_per_year": 0, "run.window_hours": 720}
    settings |= {f"{fleet}.count": 2 for fleet in ("qc", "ht", "yc")}
    outages = quaysim.timeline(
        quaysim.load_study(None, settings), years=0.5, replications=2
    ).outages
    assert notes(outages[outages["fleet"] == "yc"]) == []
    assert read(outages[outages["fleet"] == "yc"]).units == 4
    assert notes(draw_log(2, 300, pm=[("minor", 700, 0.5), ("year", 3000, 0)])) == []
