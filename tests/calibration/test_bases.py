"""What a verdict rests on: bounds on the measures, other readings of the thesis, or the simulation."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import quaysim
from experiments import audit_validity
from quaysim.bn.build import study_network
from quaysim.bn.network import Table
from quaysim.calibration import fit, samples
from quaysim.calibration.audit import run_audit
from quaysim.calibration.bounds import delay_range, possible_states, settled_by_bounds
from quaysim.calibration.observations import Observations
from quaysim.calibration.readings import changed_by
from quaysim.calibration.rows import rows_of
from quaysim.runtime.workers import SEQUENTIAL, no_progress
from quaysim.sim.windows.readings import long_run_availability
from quaysim.sim.windows.simulator import Draw, Simulator
from quaysim.terminal.nodes import BOTH_LEGS, DELAYS, LONG_RUN

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

SHORT = quaysim.load_study(None, {"run.window_hours": 2, "run.windows": 6000})
EXPERT = study_network(SHORT)


def changed(**keys):
    return quaysim.load_study(SHORT, {key.replace("__", "."): v for key, v in keys.items()})


def row_of(audit, node, *states):
    chosen = audit["parents"].map(lambda given: tuple(given.values()) == states)
    (row,) = audit[(audit["node"] == node) & chosen].to_dict("records")
    return row


@pytest.fixture(scope="module")
def simulated():
    return samples.windows_to_audit(SEQUENTIAL, Simulator(SHORT), EXPERT, no_progress)


@pytest.fixture(scope="module")
def audit(simulated):
    windows, others = simulated
    return run_audit(EXPERT, Observations.of(windows, EXPERT.states), SHORT, others)[0]


@pytest.mark.parametrize(
    ("node", "given", "expected"),
    [
        ("yc_delay", {"yc_availability": "low"}, (0.12, 1)),
        ("yc_delay", {"yc_effective_availability": "medium"}, (0.05, 1)),
        ("yc_delay", {"yc_operators": "medium", "qc_operable": "no"}, (0.25, 1)),
        ("qc_delay", {"qc_availability": "low", "qc_efficiency": "bin4..bin7"}, (0.384, 1)),
        ("qc_delay", {"wind": "medium", "rain": "heavy"}, (0.51, 1)),
        ("ht_delay_loaded", {"strike": "yes"}, (0, 0)),
        ("total_delay", {"qc_availability": "low"}, (0, 1)),
        ("total_delay", {"wind": "high"}, (1, 1)),
    ],
)
def test_the_bounds_by_hand(node, given, expected):
    assert delay_range(node, given, SHORT) == approx(expected)


def test_the_bounds_follow_the_users_thresholds_states_and_readings():
    def possible(study):
        rows = rows_of(study_network(study), "ht_delay_empty")
        low = [given.get("ht_effective_availability") for given in rows.given].index("low")
        return possible_states(rows, study)[low].tolist()

    assert possible(SHORT) == [False, False, True]
    assert possible(changed(cuts__ht_delay_empty=[0.1, 0.2, 0.5])) == [False, True, True, True]
    assert possible(changed(availability__complete__ht=[0.93, 0.95, 0.99])) == [False, True, True]
    assert all(possible(changed(audit__availability="long_run")))
    assert all(possible(changed(ht__weather__rain__heavy=0.5)))


def test_no_window_of_an_absurd_terminal_breaks_a_bound_that_rests_on_downtime():
    study = changed(qc__count=9, ht__count=3, yc__count=30, ht__life__scale_hours=90)
    windows = quaysim.simulate(study, windows=500, jobs=1)
    for node in ("qc_delay", "ht_delay_empty", "ht_delay_loaded", "yc_delay"):
        parent = f"{node[:2]}_effective_availability"
        for state, values in windows.groupby(parent, observed=True)[f"{node}_value"]:
            least, most = delay_range(node, {parent: state}, study)
            assert values.between(least - 1e-9, most + 1e-9).all()


def test_a_bound_is_not_claimed_where_slowed_cranes_have_no_work():
    rows = rows_of(EXPERT, "qc_delay")
    slow = [list(g.values())[1:4] for g in rows.given].index(["high", "low", "bin4..bin7"])
    for shares, claimed in (([0, 0, 1], True), ([0, 0.5, 0.5], False)):
        assert settled_by_bounds(rows, np.tile(shares, (len(rows), 1)), SHORT)[0][slow] == claimed


def test_each_rejection_has_a_basis_and_each_support_its_reach(audit):
    assert audit["basis"].notna().equals(audit["verdict"] == "rejected")
    assert audit["support"].notna().equals(audit["verdict"] == "supported")
    assert row_of(audit, "ht_delay_empty", "low", "medium", "no")["basis"] == "definition"
    assert row_of(audit, "yc_delay", "yes")["support"] == "definition"
    assert BOTH_LEGS in row_of(audit, "ht_delay_loaded", "yes")["readings"]
    for row in audit[audit["verdict"] == "rejected"].to_dict("records"):
        alone = [] if row["readings_together"] else row["readings"]
        assert row["survives"] == ("thresholds" not in alone)
        assert row["basis"] in ("definition", "reading" if row["readings"] else "simulation")


@pytest.mark.parametrize(
    ("reading", "keys"),
    [
        (LONG_RUN, {"audit__availability": "long_run"}),
        (BOTH_LEGS, {"audit__vehicle_downtime": "both_legs"}),
    ],
)
def test_a_reading_is_named_just_where_an_audit_under_it_differs(audit, reading, keys):
    there = quaysim.check(changed(**keys), jobs=1)
    assert reading not in there.attrs["readings_tried"]
    here, there = (a.set_index(audit_validity.row_names(a)).sort_index() for a in (audit, there))
    differs = (here["verdict"] != there["verdict"]) & (there["verdict"] != "no_data")
    named = here["readings"].map(lambda names: reading in names) & ~here["readings_together"]
    assert differs.any()
    assert named.tolist() == differs.tolist()


def test_readings_that_suffice_alone_are_named_before_any_combination():
    changes = {("a",): [1, 0, 0, 1], ("a", "b"): [1, 1, 0, 1], ("b",): [0, 0, 0, 1]}
    assert changed_by(changes, 4) == (
        [["a"], ["a", "b"], [], ["a", "b"]],
        [False, True, False, False],
    )


def test_an_error_planted_in_a_right_network_rests_on_the_simulation(simulated):
    windows, others = simulated
    seen = Observations.of(windows, EXPERT.states)
    right = fit.fit_network(EXPERT, seen, DELAYS, 2)
    table = right.tables["yc_delay"]
    values = table.values.copy()
    values[0, 1, 0] += [-0.3, 0.3, 0]
    wrong = right.replace(Table(table.node, table.parents, values))
    audit, _ = run_audit(wrong, seen, SHORT, others)
    assert (audit["verdict"] == "rejected").sum() == 1
    assert row_of(audit, "yc_delay", "high", "medium", "no")["basis"] == "simulation"
    # The network was fitted to the usual measures, and no other reading suits it.
    assert audit.attrs["readings_tried"] == ["thresholds"]


def test_records_are_read_only_in_the_ways_that_their_columns_allow(simulated):
    windows = simulated[0].head(1500)
    assert quaysim.check(SHORT, data=windows).attrs["readings_tried"] == [LONG_RUN, "thresholds"]
    states = windows.drop(columns=windows.filter(like="_value").columns)
    audit = quaysim.check(SHORT, data=states)
    assert audit.attrs["readings_tried"] == []
    assert set(audit["basis"].dropna()) == {"simulation"}
    with pytest.raises(quaysim.InputError, match=r"audit\.availability.*qc_availability_value"):
        quaysim.check(changed(audit__availability="long_run"), data=states)
    with pytest.warns(quaysim.InputWarning, match="vehicle_downtime: not used"):
        quaysim.check(changed(audit__vehicle_downtime="both_legs"), data=states)


@pytest.mark.parametrize(
    "keys", [{}, {"network__model": "base"}, {"maintenance__effect": "kijima2"}]
)
def test_the_long_run_availability_is_the_mean_of_the_windows(keys):
    study = changed(**keys)
    given = {"ht_age": "old", "pm_minor": "monthly", "pm_medium": "yearly", "pm_major": "never"}
    given = {node: state for node, state in given.items() if node in study.states}
    values = quaysim.simulate(study, windows=1500, given=given, jobs=1)["ht_availability_value"]
    codes = {node: np.array([study.states[node].index(state)]) for node, state in given.items()}
    error = np.hypot(values.sem(), 0.002 * ("maintenance__effect" in keys))
    assert long_run_availability(study, "ht", codes)[0] == approx(values.mean(), abs=3 * error)


def test_evidence_is_meant_under_the_reading_and_stopped_vehicles_delay_both_legs():
    simulator, readings = Simulator(SHORT), (LONG_RUN, BOTH_LEGS)
    usual = simulator.windows(Draw(), 0, 300)
    reread = simulator.reread(usual, readings)
    given = simulator.windows(Draw(given={"qc_availability": "medium"}, readings=readings), 0, 300)
    pd.testing.assert_frame_equal(given, reread[reread["qc_availability"] == "medium"])
    added = reread["ht_delay_loaded_value"] - usual["ht_delay_loaded_value"]
    staffed = usual["ht_operators"] == "high"
    assert added[staffed].to_numpy() == approx(1 - usual["ht_availability_value"][staffed])
    assert set(added[usual["strike"] == "yes"]) == {1}


def test_the_long_run_fit_changes_only_the_delay_tables():
    study = changed(audit__availability="long_run", run__windows=1000)
    drawn = samples.simulated(SEQUENTIAL, Simulator(study), EXPERT, [], no_progress)
    fitted = fit.calibrated_network(EXPERT, drawn.training, drawn.nodes_to_fit, study)
    assert {n for n in EXPERT.states if fitted.tables[n] is not EXPERT.tables[n]} == set(DELAYS)
    for observed in (drawn.training, drawn.held_out):
        assert len(np.unique(observed.values["qc_availability"])) <= 3 * 64
        assert observed.values["qc_availability"].max() < 1
