"""The figures of Coksayar (2025) are met, or differ as the errata say."""

import pytest
from pgmpy.inference import VariableElimination
from pytest import approx

import quaysim
from quaysim.bn.build import study_network
from tests.terminals import study


@pytest.fixture(scope="module")
def figures():
    return quaysim.reproduce(paper="coksayar").figures.set_index("quantity")


def test_delay_propagation_is_measured_against_all_delays_low(figures):
    network = study_network(study({"network.model": "base", "network.reading": "as-run"}))
    engine = VariableElimination(network.to_pgmpy())
    for cause, node, baseline in [
        ("ht_delay_loaded", "total_delay", 1.1),  # the thesis's row of two low delays: 0.9, 0.1, 0
        ("yc_delay", "total_delay", 1.1),
        ("yc_delay", "ht_delay_empty", 1),
    ]:
        level = engine.query([node], {cause: "high"}, show_progress=False).values @ [1, 2, 3]
        ours = figures["ours"][f"{cause} high: change in {node}, %"]
        assert ours == approx(100 * (level / baseline - 1))
    assert figures["ours"]["ht_delay_loaded high: change in total_delay, %"] > 150
    assert round(figures["ours"]["yc_delay high: change in total_delay, %"], -1) == 130


def test_the_scenarios_of_figure_6_1(figures, reference):
    counts = figures[figures.index.str.endswith("samples in a million")]
    assert list(counts["published"]) == [96, 2999, 406_155, 400_525]
    assert list(counts["note"] == "not reproduced") == [True, False, True, False]
    known = reference("coksayar_posteriors.csv").set_index(["model", "reading", "given", "node"])
    for name, given in [
        ("severe wind", "wind=high"),
        ("low HT availability", "ht_availability=low"),
        ("low storage capacity", "storage=high"),
    ]:
        row = figures.loc[f"{name}: P(total_delay high), %"]
        for column, reading in (("ours", "as-run"), ("printed", "printed")):
            expected = 100 * known["high"]["base", reading, given, "total_delay"]
            assert row[column] == approx(expected, abs=0.05)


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
    rows = figures[figures.index.str.contains(quantity)]
    assert rows["ours"].tolist() == pytest.approx(as_run, abs=0.1)
    assert rows["printed"].tolist() == pytest.approx(printed, abs=0.1)


def test_published_tables_are_met(figures):
    assert figures.loc[figures["item"] == "Table 6.1", "difference"].abs().max() <= 0.005
    portfolios = figures[figures.index.str.endswith(": availability")]
    assert len(portfolios) == 45
    assert portfolios["difference"].abs().max() <= 0.003
