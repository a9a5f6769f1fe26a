"""The command `reproduce` covers every paper, and says what it could not recompute."""


def test_reproduce_covers_every_paper(cli, tmp_path):
    document = cli("reproduce", "--json", "--out", "out").json
    assert len({row["paper"] for row in document["figures"]}) == 5
    assert len({row["paper"] for row in document["errata"]}) == 5
    assert r"\toprule" in (tmp_path / "out/figures.tex").read_text()


def test_a_paper_without_inputs_is_not_called_recomputed(cli):
    run = cli("reproduce", "--paper", "szpytko", "--set", "qc.count=6", "--json")
    (finding,) = run.json["findings"]
    assert f"Of {len(run.json['figures'])} published figures, 0 have a recomputed" in finding
    assert "the study changes nothing" in run.err
