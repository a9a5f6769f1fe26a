"""Reading logs. The expected times are counted from each small file."""

import contextlib

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from quaysim import InputError, InputWarning, fit_failures
from quaysim.reading.options import Input
from quaysim.records.failures.log import read_failure_log
from quaysim.records.failures.log.events import END, FAILURE, PM
from tests.records.logs import draw_log

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

PLAIN = "unit,time,event\na,10.5,failure\na,20,pm\na,30,failure\na,40,end\nb,15,failure\nb,50,end\n"
STOPS = """unit,event,start,end
a,start,2025-01-01 00:00,
a,failure,2025-01-01 02:00,2025-01-01 05:00
a,fault_hoist,2025-01-01 03:00,2025-01-01 04:00
a,failure,2025-01-01 05:00,2025-01-01 06:00
a,ok,2025-01-01 06:00,2025-01-01 23:00
a,pm,2025-01-01 09:00,2025-01-01 11:00
a,failure,2025-01-01 10:00,2025-01-01 12:00
a,failure,2025-01-01 13:00,2025-01-01 15:00
a,failure,2025-01-01 20:00,
"""


@pytest.fixture
def read(write):
    def read(content, fleet=None, **options):
        return read_failure_log(write("log.csv", content), Input(**options), fleet)

    return read


def times(log, kind=FAILURE):
    return log.events["time"][log.events["kind"] == kind].tolist()


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace(".", ",").encode("utf-16"),
        "Crane log\n\n" + PLAIN.upper().replace(",", " , ").replace("A , 30", "a , 30"),
        "\n".join(["Asset,Age,Type", *reversed(PLAIN.splitlines()[1:])]),
        PLAIN.replace("failure", "-1").replace("pm", "1.0").replace("end", "0"),
        PLAIN.replace("failure", "Breakdown").replace("pm", "Preventive maintenance"),
    ],
)
def test_spellings_of_one_log(read, content):
    log = read(content)
    assert (times(log), times(log, PM), times(log, END)) == ([10.5, 30, 15], [20], [40, 50])


def test_without_minus_one_the_code_one_is_a_failure(read):
    with pytest.warns(InputWarning, match="1 as a failure"):
        log = read("unit,time,event\na,5,1\nb,7,1\nc,8,0\nd,9,1\n")
    assert (times(log), times(log, END)) == ([5, 7, 9], [8])


def test_a_bare_list_counts_from_its_first_failure(read):
    with pytest.warns(InputWarning, match="origin.*line 2"):
        assert times(read("time\n100\n110\n125\n160\n")) == [10, 25, 60]


def test_a_column_can_be_ignored(read):
    log = read("unit,time,type\na,5,RTG\na,7,RTG\na,9,RTG\n", columns={"event": ""})
    assert times(log) == [5, 7, 9]


def test_overlapping_stops_are_one_and_only_up_time_ages_a_unit(read):
    with pytest.warns(InputWarning) as notes:
        log = read(STOPS)
    assert (times(log), times(log, PM), times(log, END)) == (approx([2, 6, 11]), [5], [11])
    assert log.repairs["hours"].tolist() == approx([4, 2, 3])
    assert log.repairs["finished"].tolist() == [True, True, False]
    said = " ".join(str(note.message) for note in notes)
    assert "'ok' (1)" in said
    assert "7 rows overlap or touch to form 4 stops" in said


def test_time_may_hold_dates(read):
    days = "".join(f"a,2025-01-{day},failure\n" for day in (13, 14, 17, 22))
    assert times(read(f"unit,time,event\n{days}")) == approx([24, 96, 216])


def test_timestamps_give_the_same_lives_as_ages_and_waiting_is_not_repair():
    table = draw_log(1.5, 300, units=3, hours=2000, pm=[("minor", 500, 1)])
    new = table.drop_duplicates("unit").assign(event="start", start=pd.NaT, end=pd.NaT)
    stamped = pd.concat([new.assign(down=pd.Timestamp("2025-01-01")), table]).drop(columns="time")
    failures = table[table["event"] == "failure"]
    work = (failures["end"] - failures["start"]).dt.total_seconds() / 3600
    for log in (read_failure_log(form, Input()) for form in (table, stamped)):
        assert times(log) == approx(failures["time"].tolist(), abs=1e-4)
        assert times(log, END) == approx([2000] * 3, abs=1e-4)
        assert log.repairs["hours"].tolist() == approx(work.tolist(), abs=1e-6)


def test_a_repair_without_an_end_is_censored_only_if_the_unit_stayed_down(read):
    content = """unit,time,event,down,start,end
a,1,failure,2025-01-01 01:00,2025-01-01 01:00,2025-01-01 03:00
a,2,failure,2025-01-01 04:00,2025-01-01 04:00,
a,3,failure,2025-01-01 07:00,2025-01-01 08:00,
a,3,end,2025-01-01 12:00,,
b,11,failure,2025-01-01 11:00,,
b,11,end,2025-01-01 12:00,,
"""
    with pytest.warns(InputWarning, match="left out of the repair law: line 3$"):
        repairs = read(content).repairs
    assert repairs["hours"].tolist() == approx([2, 4])
    assert repairs["finished"].tolist() == [True, False]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("pm", "painted"), "line 3: event: found 'painted', expected failure, pm"),
        (PLAIN.replace("20", "-20"), "line 3: time: found '-20', expected a number from 0"),
        (PLAIN.replace("20", ""), "line 3: time: found nothing"),
        (PLAIN.replace("b,15", ",15"), "line 6: unit: found nothing"),
        (PLAIN.replace("a,30", "a,45"), "line 4: found an event after its unit's end on line 5"),
        ("unit,time,event\na,1,1\na,2,-1\nb,3,-1\n", "line 3: .* a failure or the end of a record"),
        (PLAIN + "a,40,end\n", "line 8: found a second end"),
        (PLAIN + "a,12,start\n", "line 2: found an event before its unit's start on line 8"),
        (PLAIN.replace("b,15,failure", "b,15,pm"), "found 2 failures to fit, expected at least 3"),
        (PLAIN.replace("time", "when"), "--column time=HEADER"),
        (STOPS.replace("01 15:00", "01 12:30"), "line 9: end: .* expected no time before start"),
        (STOPS.replace("2025-01-01 13:00", ""), "line 9: start: found nothing"),
        (STOPS.replace("2025-01-01 13:00", "soon"), "line 9: start: found 'soon'"),
    ],
)
def test_refusals_name_the_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@settings(max_examples=12)
@given(
    st.lists(
        st.tuples(
            st.sampled_from("ab"),
            st.sampled_from(["failure"] * 6 + ["pm", "pm", "end"]),
            st.sampled_from(["", "minor", "year"]),
            st.integers(0, 60),
            st.none() | st.integers(0, 5),
        ),
        min_size=6,
        max_size=14,
    ),
    st.booleans(),
)
def test_any_log_is_fitted_or_refused(rows, with_ages):
    table = pd.DataFrame(rows, columns=["unit", "event", "level", "time", "hours"])
    table["start"] = pd.Timestamp("2025-01-01") + pd.to_timedelta(table["time"], unit="h")
    table["end"] = table["start"] + pd.to_timedelta(table.pop("hours").astype(float), unit="h")
    with contextlib.suppress(InputError):
        fit = fit_failures(table if with_ages else table.drop(columns="time"))
        assert (fit.models["converged"] == fit.models["aic"].notna()).all()
        low, estimate, high = (fit.parameters[name] for name in ("low", "estimate", "high"))
        assert not ((low > estimate) | (estimate > high)).any()
