"""For every reader: a column or worksheet of no use changes nothing, and is named in a note."""

import csv
import io
import warnings
from importlib.resources import files

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quaysim
from quaysim.bn.build import study_network
from quaysim.calibration.recorded import read_windows
from quaysim.planning.spares.parts import read_parts
from quaysim.risk.hazards.reading import read_hazards
from quaysim.terminal.calls import read_calls, read_stops
from tests.bn.test_formats import random_network
from tests.reading.sheets import read_table

STUDY = quaysim.load_study()
PARTS = "part,price,mtbf_years,repair_hours,lead_days,downtime_per_hour\nmotor,45000,9,24,30,2474\n"
HAZARDS = "event,low,medium,high\nfall,0.2,0.3,0.5\nfire,0.6,0.3,0.1\n"


def example(name):
    return (files("quaysim") / "examples" / name).read_text("utf-8")


READERS = {
    "weather": (example("weather-daily.csv"), lambda file: quaysim.fit_weather(file).to_csv()),
    "calls": (
        "arrival,containers\n2025-01-01 07:15,571\n2025-01-02 08:00,359\n",
        lambda file: read_calls(file, STUDY.input).usable.drop(columns="line").to_csv(),
    ),
    "stops": ("unit,start_hour,end_hour\nqc1,0,4\n", lambda file: read_stops(file, STUDY)),
    "windows": (
        "n0,n1,weight\ns0,s1,0.5\ns1,,2\n",
        lambda file: read_windows(file, random_network(3), STUDY)[0].to_csv(),
    ),
    "parts": (PARTS, lambda file: repr(read_parts(file, STUDY.input))),
    "hazards": (HAZARDS, lambda file: repr(read_hazards(file))),
}


def noted(read, file):
    with warnings.catch_warnings(record=True, action="always") as notes:
        result = read(file)
    return result, [str(note.message) for note in notes]


@pytest.mark.parametrize("reader", READERS)
@settings(max_examples=6)
@given(
    name=st.from_regex(r"[Xx][a-zé]{3,8}( [a-z]{2,5})?", fullmatch=True),
    cell=st.sampled_from(["", "7", "-999", "n/a", "two words", "2024-01-01"]),
    at=st.integers(0, 6),
    as_workbook=st.booleans(),
)
def test_an_unknown_column_or_sheet_is_named(write, reader, name, cell, at, as_workbook):
    text, read = READERS[reader]
    clean, notes = noted(read, write("clean.csv", text))
    assert notes == []
    rows = list(csv.reader(io.StringIO(text)))
    rows = [[*row[:at], cell if line else name, *row[at:]] for line, row in enumerate(rows)]
    file = write("more", "\n".join(map(",".join, rows)))
    if as_workbook:
        book = openpyxl.Workbook()
        book.active.title = f"{name} 2"
        book.active.append(["Remarks", cell])
        sheet = book.create_sheet("Data")
        for row in rows:
            sheet.append(row)
        book.save(file)
    result, (note,) = noted(read, file)
    assert result == clean
    assert f"not used: column {name!r}" in note
    assert (f"worksheet '{name} 2'" in note) == as_workbook


def test_a_timelines_tables_are_read_back_without_a_note():
    with warnings.catch_warnings(action="ignore", category=quaysim.InputWarning):
        calls = pd.DataFrame({"arrival": ["2025-01-01"] * 2, "containers": [2000, 2001]})
        result = quaysim.timeline(years=0.003, calls=calls)
    _, notes = noted(lambda table: read_calls(table, STUDY.input), result.calls)
    _, more = noted(lambda table: read_windows(table, study_network(STUDY), STUDY), result.windows)
    assert [note for note in notes + more if "not used" in note] == []


@pytest.mark.parametrize(
    ("reader", "text"),
    [
        ("parts", PARTS.replace("45000", "$45000").replace("2474", '"$2,474.00"') + "Total,$45000"),
        (
            "parts",
            "Part;Price;MTBF;Repair;Lead time;Downtime per hour\n"
            ";EUR;years;h;days;€/h\nmotor;45 000 €;9;24;30;2474",
        ),
        (
            "parts",
            "part,price,mtbf,repair,lead,downtime_per_hour\nmotor,USD 45000,9 years,1 day,720 h,2474",
        ),
        ("hazards", "event low medium high\nfall 20% 30% 50%\nfire 60% 30% 10%"),
        (
            "hazards",
            "event;low;medium;high\n;%;%;%\nfall;20;30;50\nevent;low;medium;high\nfire;60;30;10",
        ),
        ("hazards", HAZARDS.replace("high\n", "high\n-,-,-,-\n")),
        ("hazards", HAZARDS + "\nevent,owner\nfall,Ann\n"),
        ("stops", "unit start_hour end_hour\n- h h\nqc1 0 4"),
        ("stops", '[{"unit": "qc1", "start_hour": 0, "end_hour": 4}]'),
        ("stops", "unit,start_hour (h),end_hour (h)\nqc1,0 h,4 h\nSum:,0,4"),
        ("calls", "ETA  Moves\n2025-01-01 07:15  571\n2025-01-02 08:00  359\nTotal  930"),
        ("calls", "ATA,Discharge\n25-Jan-01 0715,571\n25-Jan-02 0800,359"),
        ("calls", "arrival,containers\n1735715700,571\nSubtotal,571\n1735804800,359"),
    ],
    ids=range(13),
)
def test_another_layout_of_the_same_table(write, reader, text):
    clean, read = READERS[reader]
    assert noted(read, write("other", text))[0] == read(write("clean", clean))


@pytest.mark.parametrize(
    ("reader", "text", "words"),
    [
        ("parts", PARTS.replace("45000", "$1") + "rope,€2,1,1,1,1", "one currency"),
        ("parts", PARTS.replace("45000", "$1").replace("2474", "£5"), "one currency"),
        ("parts", PARTS.replace("45000", "45 k"), "line 2: price"),
        ("stops", "unit,start_hour,end_hour\nqc1,0,4 d", "line 2: end_hour"),
        ("hazards", "event low medium high\nfall 0.5 0.5 0\nfire 0.5 0.5", "line 3: found 3 cells"),
    ],
    ids=range(5),
)
def test_what_could_be_misread_is_refused(write, reader, text, words):
    with pytest.raises(quaysim.InputError, match=words):
        READERS[reader][1](write("t", text))


def test_a_state_called_total_is_no_row_of_totals(write):
    sheet = read_table(write("t.csv", "loss,n\ntotal,1\npartial,2\ntotal,3"), {"loss": ()})
    assert sheet.text("loss").tolist() == ["total", "partial", "total"]
