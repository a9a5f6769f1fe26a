"""What two runs of windows with one seed share, as docs/datasets.md states it."""

import numpy as np
import pytest
from pytest import approx

import quaysim
from quaysim.sim import streams
from quaysim.sim.script import Activity
from quaysim.sim.windows.histories import through_the_year
from quaysim.sim.windows.outages import wear_of

NO_PM = dict.fromkeys(["pm_minor", "pm_medium", "pm_major"], "never")


def windows(changes=None, **given):
    study = quaysim.load_study(None, {"run.window_hours": 2, **(changes or {})})
    return quaysim.simulate(study, windows=200, given=NO_PM | given, jobs=1)


def test_a_change_of_pace_keeps_every_outage():
    before, after = windows(), windows({"ht.loaded_minutes": 6}, rain="heavy")
    assert before.filter(like="availability_value").equals(after.filter(like="availability_value"))


@pytest.mark.parametrize(
    ("changes", "given"), [({"qc.repair.mean_hours": 20}, {}), ({}, {"pm_minor": "monthly"})]
)
def test_another_repair_time_or_plan_moves_failures_out_of_their_windows(changes, given):
    before, after = windows(), windows(changes, **given)
    assert before[["wind", "storage", "qc_age"]].equals(after[["wind", "storage", "qc_age"]])
    assert before["qc_availability_value"].corr(after["qc_availability_value"]) < 0.6
    assert before["yc_availability_value"].equals(after["yc_availability_value"]) == (not given)


def test_under_another_repair_time_a_unit_fails_after_the_same_up_hours():
    def up_hours_at_failures(repair_hours):
        wear = wear_of(quaysim.load_study(None, {"qc.repair.mean_hours": repair_hours}))[0]
        keys, zero = streams.children(streams.root_key(1, "test"), 0, 1), np.zeros(1, np.int64)
        rows = through_the_year(wear, keys, zero, zero, np.zeros(1), 8760.0)
        start, end = rows[(rows[:, 1] == 0) & (rows[:, 2] == Activity.REPAIR), 3:][:10].T
        return start - np.cumsum(end - start) + (end - start)

    assert up_hours_at_failures(24) == approx(up_hours_at_failures(12))
