"""Each column of the table `units` is worked out again from the outages and the moves."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import quaysim
from quaysim.sim.timeline.replication import replicate
from quaysim.sim.timeline.setting import setting_of
from tests.sim.test_downtime import HOUR, IDLE, MINIMAL_REPAIR, failing
from tests.terminals import assert_mean, counts, study

pytestmark = pytest.mark.filterwarnings("ignore:the run is too short", "ignore:by the thesis")
SMALL = counts(1, 2, 1) | {"timeline.berths": 1, "timeline.containers.mean": 20}
LABELS = ["hours_to_failure", "fails_in_day", "fails_in_week"]


@pytest.fixture(scope="module")
def run():
    """It is long enough for rows to be handed on before its end, and for ages to be reset."""
    warnings = {f"{fleet}.warning.share": 0.7 for fleet in ("qc", "ht", "yc")}
    terminal = study(SMALL, warnings, {"ht.warning.act": True, "run.window_hours": 24})
    return quaysim.timeline(terminal, years=1.3, units=True)


@pytest.mark.parametrize("unit", ["qc1", "ht2", "yc1"])
def test_the_rows_follow_from_the_outages(run, unit):
    rows, first = run.units.query("unit == @unit"), run.summary["start"]
    assert rows["start"].tolist() == list(pd.date_range(first, periods=475))
    log = run.outages.query("unit == @unit").dropna(subset="down")
    now, last = (rows["start"].to_numpy() - first.to_numpy())[:, None] / HOUR, 1.3 * 8760
    down, end, warned = ((log[c] - first).to_numpy() / HOUR for c in ("down", "end", "warned"))
    end = np.nan_to_num(end, nan=np.inf)
    failed, reset = (log["event"] == "failure").to_numpy(), (log["level"] == "year").to_numpy()
    repaired = failed | (log["level"] == "warning").to_numpy()

    def up_hours(until):
        return until[:, 0] - (np.minimum(end, until) - down).clip(0).sum(axis=1)

    def least(hours, among):
        return pd.DataFrame(np.where(among & (hours >= 0), hours, np.nan)).min(axis="columns")

    assert reset.sum() == 1 and down[reset] == approx(8760, abs=100) and end[reset] == down[reset]
    to_failure = least(down - now, failed)
    expected = {
        "down": ((down <= now) & (now < end)).any(axis=1),
        "up_hours": up_hours(now),
        "age_hours": up_hours(now) - up_hours(np.where(now >= down[reset], down[reset], 0)),
        "failures": (failed & (down <= now)).sum(axis=1),
        "hours_since_repair": least(now - end, repaired),
        "hours_since_pm": least(now - end, ~repaired & ~reset),
        "warning": ((warned <= now) & (now < down)).any(axis=1),
        "hours_since_warning": least(now - warned, now < down),
        "hours_to_failure": to_failure,
        "fails_in_day": np.where(now[:, 0] + 24 > last, np.nan, to_failure < 24),
        "fails_in_week": np.where(now[:, 0] + 168 > last, np.nan, to_failure < 168),
    }
    # The log cannot show a warning that is open at the end, or the order of a stop and a midnight.
    clear = ~np.isin(now[:, 0], [*down, *end, *warned])
    for name, values in expected.items():
        known = clear & (now[:, 0] < down[repaired].max() if "warning" in name else True)
        found = rows[name].astype(float).to_numpy()[known]
        assert found == approx(np.asarray(values, float)[known], abs=1e-6, nan_ok=True), name
    assert rows["warning"].any() and rows["hours_to_failure"].isna().any()


def test_use_and_the_age_that_follows_it_are_those_of_the_lifts():
    calls = pd.DataFrame({"arrival": ["2025-01-01 20:00"], "containers": 300})
    rows = quaysim.timeline(
        study(IDLE, {"qc.idle_wear": 0.25}), years=0.008, calls=calls, units=True
    ).units.query("unit == 'qc1'")
    assert rows["operating_hours"].tolist() == approx([0, 4, 10])
    assert rows["age_hours"].tolist() == approx([0, 4 + 20 / 4, 10 + 38 / 4])


def test_false_warnings_are_open_as_often_as_in_an_infinite_server_queue():
    useless = {"yc.warning": {"false_per_year": 36.5, "lead_hours": 120}}
    terminal = study(IDLE, MINIMAL_REPAIR, failing("yc", 40, 500), useless)
    rows = quaysim.timeline(terminal, years=2, units=True).units.query("fleet == 'yc'")
    assert_mean(rows.groupby("unit", observed=True)["warning"].mean(), 1 - np.exp(-0.5))
    warned = rows[rows["warning"] == 1].groupby("unit", observed=True)
    assert_mean(warned["fails_in_week"].mean(), 1 - np.exp(-168 / 500))


def test_rows_are_handed_on_as_the_run_goes():
    sizes = []

    def sink(name, rows):
        sizes.append((name, len(rows)))

    replicate(setting_of(study(SMALL, {"run.window_hours": 720}), 3), 1, sink, ["units", "calls"])
    names = [name for name, _ in sizes]
    assert names.index("units") == 1 and names.count("calls") == 3
    assert sum(size for name, size in sizes if name == "units") == 4 * 3 * 365


@pytest.mark.usefixtures("svg_only")
def test_the_command_writes_the_table_with_its_labels_as_outcomes(cli, tmp_path):
    options = ["timeline", "--years", 0.01, "--replications", 2, "--jobs", 1, "--out", tmp_path]
    assert cli(*options, "--units").code == 0
    assert len(pd.read_csv(tmp_path / "units.csv")) == 2 * 4 * 32
    columns = pd.read_csv(tmp_path / "dictionary.csv").query("table == 'units'")
    assert columns["column"][columns["role"] != "known in advance"].tolist() == LABELS


@pytest.mark.usefixtures("svg_only")
def test_a_saved_result_has_the_table(run, tmp_path):
    assert len(pd.read_csv(run.save(tmp_path) / "units.csv")) == len(run.units)
