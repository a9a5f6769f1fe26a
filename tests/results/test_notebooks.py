"""Results show themselves in a notebook, and offer the figures that they write."""

import pickle
import re
from pathlib import Path

import pandas as pd
import pytest

import quaysim
from tests.terminals import counts, study

EXAMPLES = Path(quaysim.__file__).parent / "examples"
SMALL = study(counts(2, 8, 4))
pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")


@pytest.mark.system
def test_the_example_notebook_runs_and_every_cell_shows_something(tmp_path):
    nbformat, nbclient = map(pytest.importorskip, ("nbformat", "nbclient"))
    book = nbformat.read(EXAMPLES / "tour.ipynb", as_version=4)
    nbclient.execute(book, cwd=tmp_path, timeout=600)
    shown = [cell.outputs[-1].data for cell in book.cells if cell.cell_type == "code"]
    kinds = [next(kind for kind in data if kind != "text/plain") for data in shown]
    assert kinds == ["text/html", "image/png"] * 3 + ["text/html"] * 2
    assert "assumed rows" in shown[2]["text/html"]
    assert "has the highest moves_per_hour" in shown[4]["text/html"]
    assert "13,224 moves" in shown[6]["text/html"]
    assert "Electra" in shown[7]["text/html"]


@pytest.mark.parametrize(
    "run",
    [
        lambda **out: quaysim.rank_hazards(EXAMPLES / "hazards-port.csv", **out),
        lambda **out: quaysim.analyse_tree(EXAMPLES / "tree-hoist.toml", **out),
        lambda **out: quaysim.plan_spares(EXAMPLES / "parts-crane.csv", **out),
        lambda **out: quaysim.fit_failures(EXAMPLES / "failures-ages.csv", **out),
        lambda **out: quaysim.timeline(SMALL, years=0.03, tables=False, **out),
        lambda **out: quaysim.validate(EXAMPLES / "moves-shift.csv", replications=20, **out),
    ],
    ids=["hazards", "tree", "spares", "failures", "timeline", "validate"],
)
def test_a_result_draws_what_it_writes_even_without_a_folder_and_after_pickling(run, tmp_path):
    run(out=tmp_path)
    result = pickle.loads(pickle.dumps(run()))
    assert set(result.draw()) == {file.stem for file in tmp_path.glob("figures/*.png")} != set()
    assert ".draw()" in result._repr_html_()
    assert "_figures" not in (tmp_path / "summary.json").read_text("utf-8")


def test_users_names_stay_text():
    table = pd.DataFrame({"event": ["<i>fall", "fire"], "low": 0.5, "medium": 0.5, "high": 0})
    named = study({"names.nodes.wind": "<i>gust"})
    for page in (quaysim.rank_hazards(table)._repr_html_(), named._repr_html_()):
        assert "&lt;i&gt;" in page and "<i>" not in page


def test_a_study_shows_what_differs_from_the_default():
    changes = study({"ht.count": 17})._repr_html_().partition("<details>")[0]
    assert re.findall(r"<td>(.*?)</td>", changes) == ["ht.count", "17", "20"]


def test_a_drawn_network_has_bayes_rule_on_its_bars(write):
    text = """network n {}
    variable rain { type discrete [2] { yes, no }; }
    variable quay { type discrete [2] { wet, dry }; }
    probability (rain) { table 0.2, 0.8; }
    probability (quay | rain) { (yes) 0.9, 0.1; (no) 0.25, 0.75; }"""
    (axes,) = quaysim.draw(network=write("n.bif", text), given={"quay": "wet"}).axes
    words = [text.get_text() for text in axes.texts]
    assert words[2:] == ["yes", "47.4%", "no", "52.6%", "wet", "100.0%", "dry", "0.0%"]
    yes, no, wet, dry = (bar.get_width() for bar in axes.patches[-4:])
    assert [yes / wet, no / wet, dry] == pytest.approx([0.18 / 0.38, 0.2 / 0.38, 0])
    with pytest.raises(quaysim.InputError, match="0 nodes to draw"):
        quaysim.draw(nodes=[])
