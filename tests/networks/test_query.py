"""`query` gives exact posteriors, and loads only what it needs for that."""

import subprocess
import sys

import pytest

import quaysim


@pytest.mark.parametrize("reading", ["printed", "as-run"])
@pytest.mark.parametrize("model", ["base", "complete"])
def test_query_matches_the_reference_posteriors(cli, reference, model, reading):
    rows = reference("coksayar_posteriors.csv").query("model == @model and reading == @reading")
    assert len(rows) == 25
    settings = ["--set", f"network.model={model}", "--set", f"network.reading={reading}"]
    for given, expected in rows.groupby("given"):
        answer = cli("query", "--json", *settings, *(["--given", given] if given else [])).json
        for row in expected.itertuples():
            wanted = {"low": row.low, "medium": row.medium, "high": row.high}
            assert answer[row.node] == pytest.approx(wanted, abs=0.0005), (given, row.node)


def test_a_diagnostic_query_obeys_bayes_rule():
    table = quaysim.query(given={"Total Delay": " HIGH"}, nodes=["wind"])
    high = table.set_index("state")["probability"]["high"]
    assert table.attrs["evidence_probability"] == pytest.approx(0.67494, abs=5e-5)
    assert high == pytest.approx(0.003 * 0.9282 / 0.67494, rel=1e-3)


def test_impossible_evidence_is_named(cli):
    run = cli("query", "--given", "wind=high", "--given", "qc_delay=low", "--node", "storage")
    assert run.refused("wind=high, qc_delay=low is impossible")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("wnd=high", "did you mean 'wind'"),
        ("wind=hi", "did you mean 'high'"),
        ("wind", "NODE=STATE"),
    ],
)
def test_unknown_evidence_is_refused(cli, given, words):
    assert cli("query", "--given", given).refused(words)


def test_a_query_loads_no_slow_library_but_pandas():
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "quaysim",
        "query",
        "--given",
        "rain=heavy",
    ]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "pandas" in loaded
    assert not loaded & {"matplotlib", "networkx", "numba", "pgmpy", "scipy.stats", "simpy"}
