"""The labels that a report shows for states work as evidence."""

import numpy as np
import pytest

import quaysim
from quaysim.bn.expert import BANDS
from quaysim.results.meanings import cut_ranges, decoded
from tests.terminals import study


def test_every_label_of_a_report_names_its_state():
    default = study({"cuts.total_delay": [0.05, 0.125, 0.5]})
    for state in {*BANDS, *BANDS.values()}:
        label = decoded("qc_efficiency", state)
        for typed in (label, label.replace("–", "-"), label.replace("–", "% to "), state):
            assert default.evidence({"QC efficiency": typed}) == {"qc_efficiency": state}
    for node in default.limits:
        for state, label in cut_ranges(default, node).items():
            assert default.evidence({node: label}) == {node: state}
    assert default.evidence({"total_delay": "5-12.5%"}) == {"total_delay": "medium"}


@pytest.mark.parametrize("label", ["75-80%", "80-70%", "70-70%", "70-110%", "bin3..bin1"])
def test_a_range_that_is_no_set_of_bins_is_refused(label):
    with pytest.raises(quaysim.InputError, match="state of qc_efficiency"):
        quaysim.query(given={"qc_efficiency": label})


def test_a_band_is_the_union_of_its_bins():
    def ask(state):
        table = quaysim.query(given={"qc_efficiency": state}, nodes=["qc_efficiency", "qc_delay"])
        return table["probability"].to_numpy(), table.attrs["evidence_probability"]

    answers, chances = zip(*map(ask, ["bin1", "bin2", "bin3"]), strict=True)
    answer, chance = ask("70-100%")
    assert chance == pytest.approx(sum(chances))
    assert answer == pytest.approx(np.average(answers, axis=0, weights=chances))


def test_the_simulation_takes_a_band(cli):
    windows = quaysim.simulate(given={"qc_efficiency": "70–100%"}, windows=200)
    assert set(windows["qc_efficiency"]) == {"bin1", "bin2", "bin3"}
    rows = cli("compare", "--given", "qc_efficiency=30-70%", "--windows", 50, "--json").json["rows"]
    assert {(row["given"], row["n"]) for row in rows} == {("qc_efficiency=bin4..bin7", 50)}


def test_a_calibration_takes_a_band_in_a_scenario():
    scenario = [{"name": "Slow", "given": {"qc_efficiency": "30-70%"}}]
    slow = study({"scenario": scenario, "run.scenario_windows": 20, "network.model": "base"})
    windows = quaysim.simulate(slow, windows=250)
    result = quaysim.calibrate(slow, data=windows)
    held_out = result._held_out.codes["qc_efficiency"]
    assert set(result.scenarios["n"]) == {((held_out >= 3) & (held_out <= 6)).sum()} != {0}


def test_a_band_cannot_be_set_and_a_range_needs_known_thresholds(cli):
    assert cli("query", "--do", "qc_efficiency=70-100%").refused("several states")
    found = ["--set", "cuts.method=quantile", "--given", "total_delay=25% or more"]
    assert cli("compare", *found).refused("cuts.method")
