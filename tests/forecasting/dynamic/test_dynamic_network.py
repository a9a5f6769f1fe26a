"""The network is fitted, saved and unrolled, and forecasts from a state."""

import numpy as np
import pandas as pd
import pyagrum
import pytest
from pyagrum.ktbn import KTBN
from scipy import stats

from quaysim import InputError, InputWarning
from quaysim.bn.formats.files import render_network
from quaysim.bn.two_slice import Slice
from quaysim.forecasting.dynamic.fitting import fit_network
from quaysim.forecasting.dynamic.history import read_history
from quaysim.forecasting.dynamic.outlook import outlook
from quaysim.forecasting.dynamic.scales import split
from quaysim.forecasting.dynamic.storage import load_dynamic_network, network_text
from quaysim.runtime.running import Running
from quaysim.sim.timeline.future import run_batch
from quaysim.sim.timeline.prospect import Prospect
from quaysim.terminal.state import load_state
from tests.terminals import study

NOW = pd.Timestamp("2025-03-04 08:00")
EDGES = pd.date_range(NOW, periods=4, freq="8h")
BUSY = {"time": str(NOW), "alongside": [{"containers": 3000}] * 2}


def ahead(network, terminal=None, edges=EDGES, known=None, **state):
    terminal = terminal or study()
    return outlook(
        network, terminal, edges, state=load_state(BUSY | state, terminal), **known or {}
    )


@pytest.fixture(scope="module")
def saved(network, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "dynamic.bif"
    path.write_text(network_text(network))
    return path


def test_it_has_the_experts_nodes(network):
    assert network.states.keys() > study().states.keys()


def test_thresholds_fall_between_clusters():
    values = np.repeat([0.0, 0.01, 0.4, 0.41, 0.9], 10)
    assert split(values, 3) == [0.4, 0.9]
    assert split(values, 3, kept=[0.7]) == [0.4, 0.7]
    assert split(values[:20], 9) == [0.01]


def test_a_saved_network_forecasts_the_same(network, saved):
    again = load_dynamic_network(saved, study({"run.seed": 5, "timeline.start": "2025-01-01"}))
    down = [{"unit": "qc1"}]
    pd.testing.assert_frame_equal(
        ahead(again, down=down).table(), ahead(network, down=down).table()
    )


def test_pyagrum_unrolls_the_saved_network_to_the_same_posteriors(network, saved, shifts):
    history = read_history(
        shifts.iloc[40:43].drop(index=41).drop(columns="storage"), network, study()
    )
    slices = [*history.slices(), Slice({"shift": "day"})]
    solver = pyagrum.LazyPropagation(KTBN.fromBN(pyagrum.loadBN(str(saved))).unroll(4))
    solver.setEvidence(
        {f"{n}_[{at}]": s for at, known in enumerate(slices) for n, s in known.given.items()}
    )
    wanted = ["total_delay", "storage", "qc_down"]
    for at, ours in enumerate(network.two_slice.smoothed(slices, wanted)):
        for node in wanted:
            assert ours[node] == pytest.approx(
                solver.posterior(f"{node}_[{at}]").toarray(), abs=1e-5
            )


def test_the_unrolled_forecast_gives_the_same_in_pyagrum(network, tmp_path):
    wind = np.array([[np.nan] * 3, [0.2, 0.7, 0.1], [np.nan] * 3])
    seen = ahead(
        network,
        known={"weather": {"wind": wind}},
        down=[{"unit": "qc1"}],
        conditions={"rain": "light"},
    )
    (tmp_path / "n.bif").write_text(render_network(seen.unrolled(), ".bif"))
    solver = pyagrum.VariableElimination(pyagrum.loadBN(str(tmp_path / "n.bif")))
    for at, row in seen.table().iterrows():
        *worked, idle = solver.posterior(f"total_delay_{at}").toarray()
        expected = [1 - idle, *np.array(worked) / sum(worked)]
        assert row[["worked", "low", "medium", "high"]].tolist() == pytest.approx(
            expected, abs=1e-5
        )


def test_a_weather_forecast_holds_in_its_shift_and_then_fades(network):
    rows = np.array([[np.nan] * 3, [0.3, 0.7, 0], [np.nan] * 3])
    found = ahead(network, known={"weather": {"wind": rows}}).posteriors(["wind"])
    lasts = np.exp(-8 / 24)
    assert [shift["wind"][1] for shift in found] == pytest.approx(
        [0.087, 0.7, 0.7 * lasts + 0.087 * (1 - lasts)], abs=1e-5
    )


def test_a_repair_under_way_has_the_remaining_time_of_its_distribution(network):
    def still_down(**stop):
        found = ahead(network, down=[{"unit": "qc1", **stop}]).posteriors(["qc_down"])
        return np.array([1 - shift["qc_down"][0] for shift in found])

    others = np.array([1 - shift["qc_down"][0] for shift in ahead(network).posteriors(["qc_down"])])
    survival = stats.norm(24, 12).sf(20 + np.array([0, 8, 16])) / stats.norm(24, 12).sf(20)
    assert still_down(since="2025-03-03 12:00") == pytest.approx(
        1 - (1 - survival) * (1 - others), abs=0.005
    )
    assert still_down(until="2025-03-04 18:00") == pytest.approx([1, 1, others[2]])


def test_expected_calls_and_the_end_of_a_shift_decide_whether_there_is_work(network):
    empty = {"alongside": []}
    worked = ahead(network, known={"arriving": np.array([0, 900, np.nan])}, **empty).table()[
        "worked"
    ]
    assert worked[:2].tolist() == pytest.approx([0, 1], abs=0.02)
    last_hour = EDGES.insert(1, NOW + pd.Timedelta(hours=1))[:2]
    assert ahead(network, edges=last_hour, **empty).table()["worked"][0] == pytest.approx(
        1 - np.exp(-550 / 8760), abs=0.015
    )


def test_it_agrees_with_the_simulation(network):
    state = {
        "down": [
            {"unit": "qc1", "until": "2025-03-04 14:00"},
            {"unit": "qc3", "until": "2025-03-04 15:00"},
        ],
        "conditions": {"wind": "low", "rain": "dry"},
    }
    delay = run_batch(
        Prospect(
            study(),
            load_state(BUSY | state | {"alongside": [{"containers": 1400}] * 2}, study()),
            3,
        ),
        range(100),
    ).delay
    assert ahead(network, **state).table()["high"].to_numpy() == pytest.approx(
        (delay >= 0.25).mean(axis=0), abs=0.12
    )


def test_a_crane_that_is_down_delays_only_its_own_berth(network):
    def high(berth):
        state = {
            "alongside": [{"containers": 1400, "berth": berth}],
            "down": [{"unit": "qc4", "until": "2025-03-06 08:00"}],
            "conditions": {
                "wind": "low",
                "rain": "dry",
                "visibility": "clear",
                "qc_operators": "high",
            },
        }
        return ahead(network, known={"arriving": np.zeros(3)}, **state).table()["high"][0]

    # The second berth loses half its cranes, and the first loses nothing.
    assert high(berth=2) > 0.9
    assert high(berth=1) < 0.15


def test_with_every_berth_busy_it_does_not_matter_which_crane_is_down(network):
    first, last = (
        ahead(network, down=[{"unit": unit, "until": "2025-03-06 08:00"}]).table()["high"][0]
        for unit in ("qc1", "qc4")
    )
    assert first == pytest.approx(last)


def test_the_next_vessel_takes_the_first_free_berth(network):
    def high(*units):
        down = [{"unit": unit, "until": "2025-03-06 08:00"} for unit in units]
        return ahead(network, alongside=[], down=down).table()["high"][0]

    assert high("qc1", "qc2") > 0.9
    assert high("qc3", "qc4") < 0.6


def test_a_state_beyond_its_experience_is_pointed_out(network):
    with pytest.warns(InputWarning, match="ht_down is 15, but the network's timelines never"):
        ahead(network, down=[{"fleet": "ht", "count": 15}])
    with pytest.warns(InputWarning, match="without closures"):
        ahead(network, closure={})


def test_another_kind_of_terminal(tmp_path):
    terminal = study(
        {"network.model": "base", "run.window_hours": 12, "cuts.total_delay": [0.3]},
        {
            "timeline.closures.per_year": 40,
            "timeline.given.wind": "low",
            "yc.weather.rain.heavy": 0.5,
        },
    )
    (tmp_path / "n.bif").write_text(network_text(fit_network(terminal, Running(jobs=1), years=1)))
    network, edges = (
        load_dynamic_network(tmp_path / "n.bif", terminal),
        pd.date_range(NOW, periods=4, freq="12h"),
    )
    closed = ahead(network, terminal, edges, closure={"until": "2025-03-05 08:00"}).table()
    assert list(closed) == ["start", "worked", "low", "high"]
    assert (closed["high"] > 0.85).tolist() == [True, True, False]
    assert ahead(network, terminal, edges, conditions={"wind": "high"}).table()["high"][0] > 0.8


def test_a_terminal_without_calls_has_no_network():
    with pytest.raises(InputError, match="had a vessel"):
        fit_network(study({"timeline.calls_per_year": 0}), Running(jobs=1), years=0.1)


def test_a_network_of_another_terminal_is_pointed_out(saved):
    with pytest.warns(InputWarning, match="another qc.count"):
        load_dynamic_network(saved, study({"qc.count": 6}))
    with pytest.raises(InputError, match="has shifts of 8 hours"):
        load_dynamic_network(saved, study({"run.window_hours": 12}))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("// {", "// ", "not a dynamic network"),
        ('"format_version": 1', '"format_version": 2', "upgrade quaysim"),
        ('"shift_hours": 8.0', '"shift_hours": -1', "shift_hours"),
        ('"thresholds": [1.0, ', '"thresholds": [', "does not fit its states"),
        ("berths_occupied", "berths", "lacks berths_occupied"),
    ],
)
def test_a_damaged_file_is_refused(saved, write, old, new, words):
    with pytest.raises(InputError, match=words):
        load_dynamic_network(write("n.bif", saved.read_text().replace(old, new)), study())
