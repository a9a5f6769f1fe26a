"""A `--set` draws a note exactly if it changes nothing, which is tried here key by key."""

import re

import pytest

import quaysim
from quaysim.bn.build import study_network
from quaysim.sim.windows.simulator import _reference
from quaysim.terminal.study.dotted import dotted
from quaysim.terminal.study.unread import SIMULATION, counted, network_from, unread
from tests.terminals import counts, study

OTHER_VALUES = {
    "run.time_law": "gamma",
    "yc.queue": "block",
    "maintenance.effect": "kijima1",
    "cuts.quantiles": [0.2, 0.5],
}
TABLES = (
    "run",
    "network",
    "qc",
    "yc",
    "maintenance",
    "availability",
    "operators",
    "priors",
    "cuts",
)


def changes_of(terminal):
    """Yield a change for each setting of the terminal. Of a table by state, only the last changes."""
    yield from OTHER_VALUES.items()
    values = dict(dotted(terminal.model_dump(mode="json", include=set(TABLES))))
    by_state = re.compile(
        r"(.*\.(life|repair|weather|pm_hours|rehandles|age_removed|shape_effect))\."
    )
    last = {(found[1] if (found := by_state.match(key)) else key): key for key in values}
    for key in last.values():
        value = values[key]
        if key in ("priors.rain.heavy", "priors.strike.yes"):
            table, _, state = key.rpartition(".")
            yield table, {state: 1.0}
        elif key.startswith("priors.") or key in OTHER_VALUES:
            continue
        elif isinstance(value, list):
            yield key, [0.6 * value[0], 0.7 * value[1]]
        elif isinstance(value, int):
            yield key, value + 1
        elif isinstance(value, float):
            yield key, 0.6 * value or 0.3


def tables_of(terminal):
    return [table.values.tolist() for table in study_network(terminal).tables.values()]


def windows_of(terminal):
    return quaysim.simulate(terminal, windows=400, jobs=1).to_csv()


@pytest.mark.parametrize(
    ("model", "outcome", "reads"),
    [
        ("base", tables_of, network_from(None)),
        ("complete", tables_of, network_from(None)),
        ("base", windows_of, [*SIMULATION, *counted(400)]),
    ],
)
@pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
def test_a_key_is_called_unused_if_and_only_if_it_changes_nothing(
    monkeypatch, model, outcome, reads
):
    terminal = study(counts(2, 6, 3), {"network.model": model, "run.window_hours": 2.0})
    monkeypatch.setattr("quaysim.sim.windows.simulator._REFERENCE_MOVES", 1)
    monkeypatch.setattr("quaysim.sim.windows.simulator._reference", _reference.__wrapped__)
    before, wrong = outcome(terminal), []
    for key, value in changes_of(terminal):
        changed = quaysim.load_study(terminal, {key: value})
        if bool(unread({key: value}, reads, changed)) != (outcome(changed) == before):
            wrong.append(key)
    assert wrong == []


@pytest.fixture(scope="module")
def base_file(tmp_path_factory):
    out = tmp_path_factory.mktemp("network") / "base.bif"
    return quaysim.export(study({"network.model": "base"}), out=out)


@pytest.mark.parametrize("command", [["query"], ["export", "--out", "n.net"]])
def test_a_network_file_takes_only_priors_and_names_from_the_study(cli, base_file, command):
    unused = ["ht.count=45", "qc.life.shape=3", "network.model=complete", "cuts.qc_delay=[0.2,0.3]"]
    settings = [*unused, "priors.rain={dry=1}", "names.nodes.wind=wind", "priors.strike={yes=1}"]
    run = cli(*command, "--network", base_file, *(f"--set={setting}" for setting in settings))
    assert run.code == 0
    keys = ", ".join(f"--set {setting.partition('=')[0]}" for setting in unused)
    assert f"note: {keys}: not used by" in run.err
    assert "note: priors.strike: not used, since the network has no such" in run.err


def test_a_count_bears_on_the_experts_network_only_through_groups(cli):
    assert "--set qc.count: not used" in cli("query", "--set", "qc.count=6").err
    group = "qc.groups={old={count=2, age='old'}}"
    assert "not used" not in cli("query", "--set", "qc.count=6", "--set", group).err
