"""Grids, named cases and samples, and what is refused before anything runs."""

from pathlib import Path

import numpy as np
import pytest

import quaysim
from quaysim.sweeps.design import design_of, with_sample_settled
from quaysim.sweeps.ranges import default_ranges
from quaysim.terminal.study.dotted import value_at
from tests.terminals import study

FITTED = Path(quaysim.__file__).parent / "examples" / "study-fitted.toml"
# What `fit moves` finds in the log of a second terminal, which has one time for each move.
SECOND = {"qc.count": 8, "ht.count": 61, "yc.count": 24, "qc.paired": 0.259, "yc.queue": "block"}
SECOND |= {"qc.moves_per_hour": 26.4, "ht.cv": 0.813, "yc.moves_per_hour": 32, "yc.cv": 0.139}
# What release 1.1 found in the first terminal's log. The default ranges were drawn around these two.
FIRST = {
    "qc": {"count": 7, "moves_per_hour": 37.3, "cv": 0.511, "paired": 0.153},
    "qc.pause": {"chance": 0.0767, "mean_minutes": 4.96},
    "ht": {"count": 35, "loaded_minutes": 2.73, "empty_minutes": 1.64, "cv": 0.311},
    "yc": {"count": 15, "moves_per_hour": 19.8, "cv": 0.392, "queue": "block", "rotation": 0.498},
    "yc.landside_per_hour": 31.6,
}


def design(base=None, **table):
    return design_of(with_sample_settled(quaysim.load_study(base, {"experiment": table})))


def test_named_cases_are_run_at_every_point_of_a_grid():
    found = design(
        vary={"HT.Count": [12, 20], "maintenance": {"effect": ["kijima1", "adjusted-weibull"]}},
        cases={"slow": {"qc": {"moves_per_hour": 22}}, "as is": {}},
    )
    assert found.keys == ["qc.moves_per_hour", "ht.count", "maintenance.effect"]
    assert found.table["qc.moves_per_hour"].tolist() == [22] * 4 + [28] * 4
    assert [case.study.ht.count for case in found.cases] == [12, 12, 20, 20] * 2
    assert found.grid["case"].tolist() == ["slow"] * 4 + ["as is"] * 4
    assert found.baseline == "as is, ht.count=20, maintenance.effect=adjusted-weibull"
    assert design(vary={"ht.count": [9, 8]}).baseline == "ht.count=9"
    assert design(vary={"ht.count": [9, 8]}, baseline="ht.count=8").baseline == "ht.count=8"


def test_tables_and_lists_can_be_varied_and_the_study_can_be_saved(write):
    vary = {"priors.wind": [{"low": 1}, {"medium": 1}], "cuts.total_delay": [[0.1, 0.3]]}
    table = {"vary": vary, "cases": {"v1.5": {"qc.life.shape": 1.5}, "same": {}}}
    found = design(**table)
    assert [case.study.priors["wind"]["medium"] for case in found.cases] == [0, 1, 0, 1]
    assert found.table.iloc[0].tolist()[1:] == [1.5, "{low=1}", "[0.1, 0.3]"]
    whole = study({"experiment": table})
    assert quaysim.load_study(write("s.toml", whole.to_toml())) == whole
    assert quaysim.load_study(quaysim.init(write("x", "").with_name("i.toml"), whole)) == whole


def test_a_sample_is_even_and_a_larger_one_begins_with_it():
    ranges = {"qc.count": [2, 5], "ht.count / qc.count": [3, 6], "ht.cv": [0.2, 0.6]}
    ranges |= {"yc.queue": ["shared", "block"], "yc.count": [7, 7], "qc.cv": [0.3, 0.3]}
    found = design(ranges=ranges, samples=40)
    table = found.table
    assert table["qc.count"].value_counts().to_dict() == dict.fromkeys([2, 3, 4, 5], 10)
    assert (table["yc.queue"] == "block").sum() == 20
    assert np.histogram(table["ht.cv"], 20, (0.2, 0.6))[0].tolist() == [2] * 20
    per_crane = found.sample.inputs["ht.count / qc.count"]
    assert (table["ht.count"] - per_crane * table["qc.count"]).abs().max() <= 0.5
    assert {(case.study.yc.count, case.study.qc.cv) for case in found.cases} == {(7, 0.3)}
    assert list(found.sample.quantiles) == ["qc.count", "ht.count / qc.count", "ht.cv", "yc.queue"]
    assert design(ranges=ranges, samples=23).table.equals(table.head(23))


def test_the_ranges_of_a_fitted_study_work_as_they_stand():
    ranges, table = quaysim.load_study(FITTED).experiment.ranges, design(FITTED).table
    assert (len(table), list(table)[1:]) == (100, list(ranges))
    for key, (low, high) in ranges.items():
        assert low <= table[key].min() <= low + (high - low) / 20
        assert high >= table[key].max() >= high - (high - low) / 20
    assert design(FITTED, vary={"ht.count": [30, 40]}).keys == ["ht.count"]


@pytest.mark.parametrize(
    "terminal", [study(), study(FIRST), quaysim.load_study(FITTED), study(SECOND)]
)
def test_the_default_ranges_hold_the_default_and_both_real_terminals(terminal):
    tables = terminal.model_dump()
    for name, entry in default_ranges().items():
        value, *per = (value_at(key.strip(), tables) for key in name.split("/"))
        assert entry["reason"]
        if isinstance(value, str):
            assert value in entry["range"]
        elif name == "yc.rotation" and terminal.experiment.ranges.get(name) == (0, 1):
            continue  # The log allows any share.
        else:
            assert entry["range"][0] <= value / (per or [1])[0] <= entry["range"][1], name


def test_the_default_ranges_give_valid_terminals_and_yield_to_any_of_the_users():
    assert len(design(samples=40).keys) == len(default_ranges())
    assert design(samples=3, ranges={"ht.cv": [0, 1]}).keys == ["ht.cv"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--vary", "ht.count=[12, 0]"], ["case 'ht.count=0'", "ht.count: found '0'"]),
        (["--vary", "ht.cuont=[12]"], ["did you mean 'count'"]),
        (["--vary", "ht.count=12,16"], ["expected KEY=[VALUE, VALUE]"]),
        (["--vary", "ht.count=[]"], ["ht.count", "expected a list"]),
        (["--vary", "ht.count=[true]"], ["expected a whole number"]),
        (["--vary", "ht.count=[1]", "--vary", "ht.count=[2]"], ["given twice"]),
        (["--vary", "ht.count=[1]", "--vary", "HT.count=[2]"], ["has ht.count twice"]),
        (["--vary", "run.seed=[1, 2]"], ["add replications"]),
        (["--vary", "run=[{seed=5}]"], ["changes run.seed"]),
        (["--vary", "experiment.years=[1]"], ["cannot be varied"]),
        (["--vary", "ht.count=[1]", "--case", "a={ht.count=2}"], ["also varied"]),
        (["--vary", "ht.count=[1]", "--samples", 5], ["either a sample"]),
        (["--vary", "ht.count=[1]", "--baseline", "ht.count=2"], ["unknown baseline"]),
        ([f"--vary={f}.count={list(range(1, 30))}" for f in ("qc", "ht", "yc")], ["24,389 cases"]),
        (["--job", "timeline", "--vary", "qc.count=[4, 1]"], ["qc.count=1", "timeline.berths"]),
        (["--job", "timeline", "--years", 500], ["years: found 500"]),
        (["--job", "check", "--case", "a={audit.target='x=y'}"], ["case 'a'", "'x'"]),
        (["--measure", "moves_an_hour"], ["did you mean 'moves_per_hour'"]),
        (["--replications", 0], ["at least 1"]),
        (["--set", "experiment.ranges={ht.cv=[0.5, 0.1]}"], ["lower end first"]),
        (["--set", "experiment.ranges={ht.cv=[0.5]}"], ["expected [low, high]"]),
        (["--set", "experiment.ranges={ht.cv=[0, inf]}"], ["expected [low, high]"]),
        (["--set", "experiment.ranges={ht.cv=[1, 9]}"], ["terminal", "ht.cv"]),
        (["--set", "experiment.ranges={ht.count=[2.2, 2.8]}"], ["no whole number"]),
        (["--set", "experiment.ranges={'ht.count/yc.queue'=[1, 2]}"], ["holds a number"]),
    ],
)
def test_a_wrong_case_stops_all_before_the_first_run(cli, arguments, words):
    assert cli("experiment", *arguments, "--out", "out").refused(*words)
    assert not list(Path().glob("out/*"))
