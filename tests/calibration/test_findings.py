"""What the report says of the terminal, its states and its clearest findings."""

import pandas as pd
import pytest

import quaysim
from quaysim.calibration import findings
from quaysim.calibration.compare import target_rows
from quaysim.results import meanings
from quaysim.terminal import nodes


@pytest.mark.parametrize("speed", [0.05, 0.35, 0.7, 0.95])
def test_a_bin_is_decoded_to_the_speeds_that_fall_in_it(speed):
    state = nodes.STATES["qc_efficiency"][nodes.efficiency_bin(speed)]
    low, high = map(int, meanings.decoded("qc_efficiency", state).removesuffix("%").split("–"))
    assert low <= round(100 * speed) < high == low + 10


def test_cuts_are_shown_in_each_nodes_direction():
    cuts = {"cuts.total_delay": [0.05, 0.2], "availability.complete.qc": [0.6, 0.9]}
    study = quaysim.load_study(None, cuts)
    delay, availability = (
        meanings.cut_ranges(study, n) for n in ("total_delay", "qc_availability")
    )
    assert delay == {"low": "under 5%", "medium": "5% to 20%", "high": "20% or more"}
    assert availability == {"low": "under 60%", "medium": "60% to 90%", "high": "90% or more"}


def test_no_study_is_called_validated():
    def said(settings):
        study = quaysim.load_study(None, settings)
        return findings.validation(study)

    assert "is the default terminal" in said({"run.seed": 7})
    fitted = said({"ht.count": 27, "experiment.ranges": {"ht.loaded_minutes": [3.0, 4.0]}})
    assert "differs from the default one in ht.count." in fitted
    assert "ranges for 1 of" in fitted
    assert "includes no check against real data" in fitted


def test_only_gaps_well_outside_the_interval_lead():
    rows = [
        ("Unsure", 0.9, 0.4, 0.1, 0.85, True),
        ("Thin", 0.1, 0.9, 0.8, 1.0, False),
        ("Rain", 0.68, 1.0, 0.99, 1.0, True),
    ]
    columns = ["scenario", "expert", "simulated", "simulated_low", "simulated_high", "enough"]
    target = {"node": "delay", "state": "high"}
    table = pd.DataFrame(rows, columns=columns).assign(**target)
    said = findings.clearest_gaps(target_rows(table, target), 0.1, "the data", "delay is high")
    assert "in 1 of 2 scenarios" in said
    assert said.endswith("68% against 100% in “Rain”.")
