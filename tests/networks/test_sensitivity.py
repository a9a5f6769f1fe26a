"""The sensitivity analyses agree with theory, and with independently recomputed values."""

import numpy as np
import pandas as pd
import pytest

import quaysim
from quaysim.networks.sensitivity.maintenance import portfolio_table
from quaysim.terminal.maintenance import Plan
from tests.networks.test_interventions import STORM
from tests.terminals import study

CHAIN = """network n {}
variable cause { type discrete [2] {off, on}; }
variable effect { type discrete [2] {off, on}; }
probability (cause) { table 0.5, 0.5; }
probability (effect | cause) { (off) 0.9, 0.1; (on) 0.1, 0.9; }
"""


@pytest.mark.parametrize("reading", ["printed", "as-run"])
def test_portfolios_match_the_reference(reference, reading):
    ours = portfolio_table(study({"network.reading": reading})).set_index(["fleet", "plan"])
    rows = reference("coksayar_portfolios.csv").to_dict("records")
    assert len(rows) == len(ours) == 45
    for row in rows:
        mine = ours.loc[row["equipment"], Plan.of(row).name]
        assert mine["mtbf_hours"] == pytest.approx(row["mtbf"], abs=0.01)
        expected = [row["e_eta"], row["e_beta"], row[f"availability_{reading.replace('-', '_')}"]]
        assert mine[["e_eta", "e_beta", "availability"]].tolist() == pytest.approx(
            expected, abs=0.0005
        )


def test_sensitivity_of_a_binary_channel_is_as_in_theory(write, tmp_path):
    result = quaysim.sensitivity(network=write("n.bif", CHAIN), out=tmp_path / "out")
    (cause,) = result.nodes.to_dict("records")
    assert (cause["lowest"], cause["highest"]) == pytest.approx((0.1, 0.9))
    assert cause["information_bits"] == pytest.approx(1 + 0.9 * np.log2(0.9) + 0.1 * np.log2(0.1))
    assert result.entries["slope"].abs().tolist() == pytest.approx([0.8] * 2 + [0.5] * 4)
    assert result.analyses["level"].tolist() == pytest.approx([1.5, 1.1, 1.9])
    assert result.findings == [
        "In the expert network, P(effect=on) is 0.500. Of the inputs, setting cause moves it "
        "most: from 0.100 (off) to 0.900 (on)."
    ]
    assert (tmp_path / "out/figures/tornado.png").exists()


def test_sensitivity_ranks_a_cause_above_a_mere_sign_of_one(write):
    result = quaysim.sensitivity(study({"audit.target": "late=yes"}), network=write("n.bif", STORM))
    nodes = result.nodes.set_index("node")
    assert list(nodes.index) == ["storm", "crew", "barometer"]
    assert nodes["do_swing"].tolist() == pytest.approx([0.6 + 0.1 * (0.8 - 0.1), 0.1, 0])
    assert nodes["swing"]["barometer"] > 0.5
    crew = nodes.loc["crew"]
    assert (crew["do_lowest_state"], crew["do_highest_state"]) == ("full", "short")
    assert (crew["do_lowest"], crew["do_highest"]) == pytest.approx((0.4, 0.5))
    assert crew["highest"] == pytest.approx((0.1 * 0.2 + 0.8 * 0.8) / 0.9)


def test_sensitivity_sets_both_networks_side_by_side(cli, tmp_path, reference):
    assert (
        cli("sensitivity", "--set", "network.model=base", "--windows", 3000, "--out", "out").code
        == 0
    )
    nodes = pd.read_csv(tmp_path / "out/nodes.csv").set_index(["network", "node"])
    known = reference("coksayar_posteriors.csv").set_index(["model", "reading", "given", "node"])
    storm = known["high"]["base", "printed", "wind=high", "total_delay"]
    assert nodes["highest"]["expert", "wind"] == pytest.approx(storm, abs=0.0005)
    # Heavy rain takes 30% of the quay's speed, which is high delay, and the expert hardly feels it.
    assert nodes["swing"]["expert", "rain"] < 0.05 < 0.4 < nodes["swing"]["calibrated", "rain"]
    drawn = {path.stem for path in (tmp_path / "out/figures").glob("*.svg")}
    assert {"tornado", "weather", "propagation", "combined", "downtime", "weibull"} <= drawn
