"""The analyses of Coksayar (2025), against independently recomputed values."""

import numpy as np
import pandas as pd
import pytest

import quaysim
from quaysim.networks.sensitivity.maintenance import portfolio_table
from quaysim.terminal.maintenance import Plan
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


@pytest.fixture(scope="module")
def figures():
    return quaysim.reproduce(paper="coksayar").figures


@pytest.mark.parametrize(
    ("quantity", "as_run", "printed"),
    [
        ("strike: change", [112.2, 109.8, 160.0, 108.6], [56.9, 78.7, 133.3, 45.8]),
        ("night: change", [6.2, 0, 0, 2.0], [1.8, 0.6, 1.5, 1.6]),
        ("total delay saved", [13.5, 2.7, 2.3, 21.2], [10.2, 2.2, 1.4, 17.8]),
        ("low: change", [1.2, 19.8, 9.0], [99.8, 37.3, 4.1]),
    ],
)
def test_results_under_both_readings(figures, quantity, as_run, printed):
    rows = figures[figures["quantity"].str.contains(quantity)]
    assert rows["ours"].tolist() == pytest.approx(as_run, abs=0.1)
    assert rows["printed"].tolist() == pytest.approx(printed, abs=0.1)


def test_published_tables_are_met(figures):
    assert figures.loc[figures["item"] == "Table 6.1", "difference"].abs().max() <= 0.005
    portfolios = figures[figures["quantity"].str.endswith(": availability")]
    assert len(portfolios) == 45
    assert portfolios["difference"].abs().max() <= 0.003


def test_reproduce_covers_every_paper(cli, tmp_path):
    document = cli("reproduce", "--json", "--out", "out").json
    assert len({row["paper"] for row in document["figures"]}) == 5
    assert len({row["paper"] for row in document["errata"]}) == 5
    assert r"\toprule" in (tmp_path / "out/figures.tex").read_text()


def test_sensitivity_of_a_binary_channel_is_as_in_theory(write, tmp_path):
    result = quaysim.sensitivity(network=write("n.bif", CHAIN), out=tmp_path / "out")
    (cause,) = result.nodes.to_dict("records")
    assert (cause["lowest"], cause["highest"]) == pytest.approx((0.1, 0.9))
    assert cause["information_bits"] == pytest.approx(1 + 0.9 * np.log2(0.9) + 0.1 * np.log2(0.1))
    assert result.entries["slope"].abs().tolist() == pytest.approx([0.8] * 2 + [0.5] * 4)
    assert result.analyses["level"].tolist() == pytest.approx([1.5, 1.1, 1.9])
    assert (tmp_path / "out/figures/tornado.png").exists()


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
