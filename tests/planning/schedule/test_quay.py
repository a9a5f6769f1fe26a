"""A schedule is for the study's terminal, where the user has described one."""

import numpy as np
import pytest
from pytest import approx

from quaysim import InputWarning
from quaysim.planning.schedule.quay import quay_of
from quaysim.planning.schedule.years import YearSampler
from tests.terminals import assert_mean, counts, study

PORT = {**counts(11, 60, 30), "timeline.berths": 3, "timeline.calls_per_year": 1100}
pytestmark = pytest.mark.filterwarnings("error::quaysim.InputWarning")


def test_the_default_study_keeps_the_papers_quay():
    assert quay_of(study()).crane == study().schedule.crane


def test_a_described_terminal_gives_the_cranes_and_the_traffic():
    veterans = {"count": 2, "speed": 0.5, "age": "old"}
    groups = {"qc.groups.veterans": veterans, "schedule.crane.groups.veterans.stops_per_year": 2}
    quay = quay_of(study(PORT, groups, {"timeline.loads.mean": 300}))
    assert [kind.stops_per_year for _, kind in quay.cranes] == [1] * 9 + [2] * 2
    found = [(kind.moves_per_hour, kind.life.scale_hours) for _, kind in quay.cranes]
    assert np.array(found) == approx(np.array([(28, 500)] * 9 + [(14, 400)] * 2))
    years = [YearSampler(quay, 1, "test").draw(number) for number in range(40)]
    assert_mean([len(year.loads) for year in years], 1100)
    sizes = np.concatenate([year.loads for year in years])
    assert_mean(sizes, 1200)
    assert sizes.std() == approx(0.6 * np.hypot(900, 300), rel=0.05)
    assert quay.gap_hours[1] / quay.gap_hours[7] == approx(1.1 / 0.8)


def test_a_disagreement_is_said():
    with pytest.warns(InputWarning, match="schedule.crane.count is 8 and qc.count is 11"):
        assert quay_of(study(PORT, {"schedule.crane.count": 8})).crane.count == 8
    with pytest.warns(InputWarning, match="its own 10 cranes, although qc.count is 11"):
        assert quay_of(study(PORT, {"schedule.quay": "schedule"})).crane.count == 10
    with pytest.warns(InputWarning, match="schedule.gap_hours: used in place"):
        assert quay_of(study(PORT, {"schedule.gap_hours": 5})).gap_hours == (5,) * 12


def test_the_command_plans_the_eleventh_crane(cli, write):
    quick = {"search_years": 2, "particles": 4, "relative_error": 0.5}
    quick |= {"allowed": {"qc11": [["1 Jun", "14 Jun"]]}}
    path = write("port.toml", study(PORT, {"schedule": quick}).to_toml())
    out = cli("plan", "schedule", path).out
    assert "11 cranes, and follows [qc]" in out
    assert "qc11 1 Jun 00:00 15 Jun 00:00" in " ".join(out.split())
    assert cli("plan", "schedule", path, "--set", "qc.count=101").refused("100", "[qc]")
