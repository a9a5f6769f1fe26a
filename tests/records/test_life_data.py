"""Lists of lives, counts, entry ages and gaps, as programs for life data write them."""

import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import quaysim
from quaysim import InputError, InputWarning
from quaysim.reading.options import Input
from quaysim.records.failures.lives import MODELS, fit_life
from quaysim.records.failures.log import read_failure_log
from quaysim.records.failures.virtual_age import Spells

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

CASES = Path(__file__).parent / "cases"
#: Each life's hours, whether it failed, and how many there were.
LIVES = [(450, True, 1), (600, False, 3), (820, True, 2), (1300, True, 1), (1500, False, 2)]


def read(table, **options):
    return read_failure_log(table, Input(**options))


def law(table, model="renewal", **options):
    fitted = fit_life(Spells.of(read(table, **options)), model).law
    return fitted.shape, fitted.scale


def notes(table, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        read(table, **options)
    return [str(note.message) for note in caught]


def listed(header, failed, censored):
    """`LIVES` as a file. Rows are counted if their pattern has {n}, and else repeated."""
    rows = [
        (failed if ended else censored).format(t=hours, n=n)
        for hours, ended, n in LIVES
        for _ in range(1 if "{n}" in failed else n)
    ]
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize(
    ("file", "options", "model", "right", "counts"),
    [
        ("counted_units", [], "renewal", (2.0488, 3360.8), {"units": 104, "failures": 4}),
        ("counted_events", [], "minimal", (1.9866, 324.64), {"units": 2, "failures": 12}),
        ("late_entry", [], "renewal", (1.606, 26.76), {"units": 10, "failures": 7}),
        ("gaps", ["--set", "input.times=gaps"], "renewal", (1.9663, 296.51), {"failures": 10}),
        ("lives", [], "renewal", (2.400, 1367.8), {"units": 6, "failures": 3}),
        ("kilohours", ["--column", "time=kilohours"], "minimal", (1.2158, 1.5988), {}),
    ],
)
def test_known_fits(cli, file, options, model, right, counts):
    found = cli("fit", "failures", CASES / f"{file}.csv", *options, "--json").json
    assert (found["models"][model]["shape"], found["models"][model]["scale"]) == approx(right, 2e-4)
    assert counts.items() <= found.items()
    if file == "kilohours":
        assert "scale_hours = 1598.8" in found["study_lines"]["complete"]


@pytest.mark.parametrize(
    ("header", "failed", "censored"),
    [
        ("Number in State,State F or S,State End Time (hr),Subset ID", "{n},F,{t},", "{n},S,{t},"),
        ("Last Inspected,State F or S,State End Time", "{t},F,{t}", "{t},S,{t}"),  # Weibull++
        ("Months,Censor,Freq", "{t},F,{n}", "{t},C,{n}"),  # Minitab
        ("Time,Censor,Temperature", "{t},F,125", "{t},C,150"),
        ("Start,End,Frequency", "{t},{t},{n}", "{t},*,{n}"),
        ('"hours","status"', "{t},1", "{t},0"),  # R's survival
        ("time,status", "{t},2", "{t},1"),
        ("time,status,type", "{t},TRUE,RTG", "{t},FALSE,RMG"),
        ("time1,time2", "{t},{t}", "{t},NA"),
        ("start,stop,event", "0,{t},1", "0,{t},0"),
        ("start,stop,event,age", "0,{t},1,61", "0,{t},0,48"),
        ("kilocycles,event,count", "{t},Failed,{n}", "{t},Right,{n}"),  # SMRD
        ("lower,upper,event,count", "{t},{t},failure,{n}", "{t},{t},right-censored,{n}"),
        ("hours,event,truntime,truntype", "{t},Failure,0,Left", "{t},Censored,0,Left"),
        ("event time,censor code,number of events", "{t},F,{n}", "{t},C,{n}"),  # reliability
        ("event time,censoring code,number of events", "{t},F,{n}", "{t},RC,{n}"),
        ("event time,censor code", "{t},FAIL", "{t},NO FAILURE"),
        ("failures,right censored", "{t},", ",{t}"),
        (
            "failures,number of failures,right censored,number of right censored",
            "{t},{n},,",
            ",,{t},{n}",
        ),
        ("x,c,n", "{t},0,{n}", "{t},1,{n}"),  # SurPyval
        ("T,E", "{t},1", "{t},0"),  # lifelines
        ("t status sex", "{t} 1 0", "{t} 0 1"),
        ("time,age,death", "{t},77,1", "{t},53,0"),
        ("x,status,id", "{t},1,", "{t},0,"),  # weibulltools
        ("age,event", "{t} h,failure", "{t} hrs,end"),
        ("hours,censored", "{t},no", "{t},yes"),
        ("hours,censored", "{t},0", "{t},1"),
        ("hours,censor", "{t},N", "{t},Y"),
        ("lifetime,failed", "{t},yes", "{t},no"),
        ("hours,event,suspended", "{t},failure,F", "{t},failure,T"),
    ],
)
def test_layouts_of_one_list_give_scipys_fit(write, header, failed, censored):
    hours, ended, n = np.transpose(LIVES)
    data = stats.CensoredData.right_censored(np.repeat(hours, n), np.repeat(ended == 0, n))
    file = write("lives.csv", listed(header, failed, censored))
    assert law(file) == approx(stats.weibull_min.fit(data, floc=0)[::2], 1e-4)
    assert (read(file).units, Spells.of(read(file)).failures) == (9, 4)


def test_cells_may_state_their_unit_of_time(write):
    log = read(write("log.csv", "unit,age,event\na,2 d,failure\na,60 h,failure\na,3 d,failure\n"))
    assert (log.time_unit, log.events["time"].tolist()) == ("days", approx([2, 2.5, 3]))


def test_the_user_says_which_way_a_doubtful_one_points(write):
    plain = law(CASES / "lives.csv")
    text = (CASES / "lives.csv").read_text().replace("failure", "0").replace("censored", "1")
    file = write("lives.csv", text.replace("event", "Censor"))
    with pytest.raises(InputError, match=r"programs disagree.*input\.events\.1=end"):
        read(file)
    assert law(file, events={"1": "end"}) == law(file, columns={"censored": "Censor"}) == plain
    assert law(file, events={"1": "failure"}) != approx(plain, 0.01)


@pytest.mark.parametrize(
    ("header", "failed", "censored"),
    [
        ("hours,event", "{t},Left", "{t},Right"),
        ("Start,End,Frequency", "*,{t},{n}", "{t},*,{n}"),
        ("Start,End", "30000,4{t}", "4{t},*"),
        ("Last Inspected,State F or S,State End Time", "100,F,{t}", "{t},S,{t}"),
        ("lower,upper,event,count", "0,{t},failure,{n}", "{t},{t},censored,{n}"),
        ("time,time2,event", "100,{t},1", "{t},,0"),
        ("time,status", "{t},3", "{t},0"),
        ("x,c,n", "{t},-1,{n}", "{t},1,{n}"),
        ("xl,xr", "100,{t}", "{t},inf"),
        ("days,fail", "{t},12", "{t},5"),
    ],
)
def test_failures_without_an_exact_time_are_refused(write, header, failed, censored):
    with pytest.raises(InputError, match=r"line 2: .*left- or interval-censored"):
        read(write("lives.csv", listed(header, failed, censored)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (listed("hours,event,count", "{t},failure,{n}.5", "{t},end,1"), "line 2: .*whole number"),
        (listed("unit,hours,event,count", "a,{t},failure,{n}", "a,{t},end,{n}"), "--column unit="),
        (listed("hours,status,entry", "{t},1,500", "{t},0,0"), "line 2: entry: .*at most its"),
        (listed("x,c,tr", "{t},0,2000", "{t},1,inf"), "line 2: tr: .*not fitted"),
        (listed("hours,Mode", "{t},Wear", "{t},Censored"), "line 2: Mode: .*input.events"),
        ("unit,failures\na,3\nb,4\nc,9\n", "has no column 'time'"),
        ("id,start,stop,event\n1,0,5,1\n1,7,9,1\n1,9,12,1\n", "line 3: start: found a break"),
        ("unit,time,count\na,1,2000000\na,2,5\n", "limit of 2,000,000 events"),
    ],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=message):
        read(write("log.csv", content))


def test_a_count_of_units_is_as_many_rows_in_every_model():
    log = pd.read_csv(CASES / "two_peaks.csv").assign(count=1)
    spare = pd.DataFrame({"unit": list("abc"), "hours": 900, "event": "end", "count": 1})
    rows, counted = (pd.concat([log, more]) for more in (spare, spare[:1].assign(count=3)))
    for model in MODELS:
        one, other = (fit_life(Spells.of(read(it)), model).estimates for it in (rows, counted))
        assert np.ravel([*one.values()]) == approx(np.ravel([*other.values()]), rel=2e-3, abs=1e-3)


def test_a_start_row_is_an_entry_age_and_so_is_one_in_another_unit():
    table = pd.read_csv(CASES / "late_entry.csv")
    starts = table.assign(time=table["entry"], event="start")
    assert law(pd.concat([starts, table]).drop(columns="entry")) == approx((1.606, 26.76), 2e-4)
    mixed = table.assign(time=24 * table["time"]).set_axis(
        ["unit", "hours", "event", "entry (days)"], axis="columns"
    )
    assert law(mixed) == approx((1.606, 24 * 26.76), 2e-4)


def test_a_failure_at_a_late_start_is_a_repair(write):
    head, rest = "unit,time,event\na,900,start\n", "a,910,failure\na,940,failure\na,960,failure\n"
    assert "never repaired before its record opens" in " ".join(notes(write("a.csv", head + rest)))
    repaired = write("b.csv", head + "a,900,failure\n" + rest)
    assert law(repaired) == approx(stats.weibull_min.fit([10, 30, 20], floc=0)[::2], 1e-4)
    assert "never repaired" not in " ".join(notes(repaired))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("id,time,status\n1,5,1\n1,9,1\n1,20,0\n2,7,1\n2,8,0\n", {}),
        ("i,x,c\n1,5,0\n1,9,0\n1,20,1\n2,7,0\n2,8,1\n", {}),
        ("id,tstart,tstop,status\n1,0,5,1\n1,5,6,0\n1,6,9,1\n1,9,20,0\n2,0,7,1\n2,7,8,0\n", {}),
        ("unit,TBF,event\n1,5,failure\n2,7,failure\n1,4,failure\n1,11,end\n2,1,end\n", {}),
        ("unit,time,event\n1,5,X\n1,1,wash\n1,3,X\n1,11,end\n2,7,X\n2,1,end\n", {"times": "gaps"}),
        ("N,unit,time,event\n1,1,5,X\n2,1,9,X\n3,1,20,end\n4,2,7,X\n5,2,8,end\n", {}),
    ],
)
def test_layouts_of_two_repairable_units(write, content, options):
    log = read(write("log.csv", content), events={"x": "failure", "Wash": "ignore"}, **options)
    assert log.events["time"].tolist() == [5, 9, 20, 7, 8]
    assert Spells.of(log).failed.tolist() == [True, True, False, True, False]


def test_ages_that_fall_raise_the_question_until_it_is_answered():
    assert any("lines 3, 5, 9" in it and "times=gaps" in it for it in notes(CASES / "gaps.csv"))
    for answer in ("ages", "gaps"):
        assert "input.times" not in " ".join(notes(CASES / "gaps.csv", times=answer))


def test_complete_lives_are_named_so():
    table = pd.read_csv(CASES / "gaps.csv")[["hours"]]
    assert "--column 'life=hours'" in " ".join(notes(table))
    assert law(table, columns={"life": "hours"}) == approx((1.9663, 296.51), 1e-4)
    assert read(table, columns={"life": "hours"}).units == 10
    assert law(table, times="gaps") == approx((1.9663, 296.51), 1e-4)


def test_millions_of_units_are_fitted_and_drawn(tmp_path):
    text = listed("hours,status,count", "{t},1,{n}", "{t},0,{n}00000000")
    fit = quaysim.fit_failures(pd.read_csv(io.StringIO(text)), out=tmp_path)
    assert (fit.units, fit.best) == (500_000_004, "renewal")
    assert "says nothing of q" in fit.models["note"][2]


@settings(max_examples=10)
@given(
    st.sampled_from(["counted_units", "late_entry", "lives", "two_peaks", "work_orders"]),
    st.from_regex(r"zz[a-z]{1,6}", fullmatch=True),
    st.sampled_from(["7", "failure", "2024-01-01", ""]),
    st.integers(0, 2),
)
def test_an_unknown_column_changes_nothing_and_is_named(file, header, cell, at):
    table = pd.read_csv(CASES / f"{file}.csv")
    plain = read(table)
    table.insert(at, header, cell)
    with pytest.warns(InputWarning, match=f"not used: .*'{header}'"):
        assert read(table).events.equals(plain.events)
