"""An experiment's measures are those of the terminal, although an audit oversamples rare states."""

import pytest
from pytest import approx

import quaysim
from tests.terminals import CALM, CONSTANT, UNFAILING, counts, study

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

STEADY = counts(1, 8, 4) | CONSTANT | UNFAILING | {"run.window_hours": 2.5}
STEADY |= {f"priors.{node}": {state: 1} for node, state in CALM.items()}


def audited_run(settings):
    terminal = study(STEADY, settings)
    result = quaysim.experiment(terminal, job="check", windows=3000, replications=1, jobs=1)
    assert result.reference == approx(28, rel=0.001)
    return result.runs.iloc[0]


def test_a_rare_storm_costs_its_own_share_of_the_work_and_not_its_share_of_the_sample():
    # A storm stops the crane. It comes in 2% of all windows, and in 9% of the oversampled ones.
    run = audited_run({"priors.wind": {"low": 0.98, "high": 0.02}})
    assert run["total_delay"] == approx(0.02, abs=0.004)
    assert run["p_high"] == approx(0.02, abs=0.004)
    assert run["moves_per_hour"] == approx(28 * 0.98, rel=0.004)


def test_a_rare_old_crane_lowers_availability_by_its_own_share():
    # Only an old crane fails, and it is then down for half of the time.
    laws = {"qc.life.shape": 1, "qc.life.scale_hours": {"new": 1e15, "mid": 1e15, "old": 1}}
    laws |= {"qc.repair": {"mean_hours": 1, "sd_hours": 0}}
    run = audited_run(laws | {"priors.qc_age": {"mid": 0.98, "old": 0.02}})
    assert run["availability.qc"] == approx(1 - 0.02 / 2, abs=0.002)
