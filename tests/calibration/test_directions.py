"""The directions and the order of strength, against hand calculation and known truths."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import quaysim
from experiments import audit_validity
from quaysim.bn.build import study_network
from quaysim.calibration.directions import run_checks
from quaysim.calibration.observations import Observations
from quaysim.calibration.readings import OtherReadings

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

#: The expert believes that rain adds 0.4 to the chance of a long queue, and the night 0.1.
GATE = """network gate {}
variable rainy { type discrete [2] {no, yes}; }
variable night { type discrete [2] {no, yes}; }
variable queue { type discrete [2] {short, long}; }
probability (rainy) { table 0.5, 0.5; }
probability (night) { table 0.5, 0.5; }
probability (queue | rainy, night) {
  (no, no) 0.9, 0.1; (no, yes) 0.8, 0.2; (yes, no) 0.5, 0.5; (yes, yes) 0.4, 0.6;
}
"""
#: In truth rain takes 0.1 away and the night adds 0.5. It rains by night, so rain looks harmful.
DAYS = np.array([[[700, 300], [50, 200]], [[200, 50], [300, 700]]])


def test_effects_hold_the_other_parents_fixed_and_have_the_textbook_interval(write, cli):
    states = {"rainy": ["no", "yes"], "night": ["no", "yes"], "queue": ["short", "long"]}
    cells = pd.MultiIndex.from_product(states.values(), names=states).to_frame(index=False)
    data = write("days.csv", cells.loc[cells.index.repeat(DAYS.ravel())].to_csv(index=False))
    found = cli("check", "--network", write("gate.bif", GATE), "--data", data, "--json").json
    rainy, night = found["directions"]
    assert (rainy["expert"], rainy["found"], night["expert"], night["found"]) == approx(
        (0.4, -0.1, 0.1, 0.5)
    )
    assert (rainy["expert_direction"], rainy["found_direction"]) == ("raises", "lowers")
    assert (rainy["verdict"], night["verdict"]) == ("rejected", "supported")
    # Two strata count alike. Each side has 800 effective windows, and one more at the far end.
    error = np.sqrt((0.21 / 999 + 0.16 / 249) / 2 + 2 / 800**2)
    margin = stats.t.isf(0.05 / 4, 799) * error
    assert (rainy["found_low"], rainy["found_high"]) == approx((-0.1 - margin, -0.1 + margin))
    (order,) = found["strengths"]
    assert (order["stronger"], order["weaker"], order["verdict"]) == ("rainy", "night", "rejected")
    ends = [order[f"difference{end}"] for end in ("_low", "", "_high")]
    assert ends == approx([-0.4 - 2 * margin, -0.4, -0.4 + 2 * margin])


@pytest.mark.parametrize("block", [1, 25])
def test_the_intervals_cover_the_experts_effects_on_the_experts_own_data(block):
    study, rng = quaysim.load_study(), np.random.default_rng(1)
    network, misses = study_network(study), 0
    for _ in range(10):
        seen = audit_validity.sample(network, 4000, rng, block)
        directions, strengths = run_checks(network, seen, study, OtherReadings())
        rows = directions[directions["verdict"] != "no_data"]
        misses += not rows["expert"].between(rows["found_low"], rows["found_high"]).all()
        assert (rows["verdict"] == "supported").sum() >= 6
        assert "rejected" not in {*rows["verdict"], *strengths["verdict"]}
    assert misses <= 1


def test_an_effect_needs_no_thresholds_for_its_own_node():
    study = quaysim.load_study(None, {"run.window_hours": 2})
    network = study_network(study)
    seen = Observations.of(quaysim.simulate(study, windows=1000, jobs=1), network.states)
    usual, recut = (
        run_checks(network, windows, study, OtherReadings()).directions.query("node == 'yc_delay'")
        for windows in (seen, seen.recut({"yc_delay": (0.6, 0.9)}))
    )
    pd.testing.assert_frame_equal(usual, recut)
    assert set(usual["verdict"]) == {"supported"}
