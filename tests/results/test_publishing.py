"""Tables and figures for a paper, and the list of contents."""

import io
import re
import warnings

import pandas as pd
import pytest
from matplotlib import font_manager
from matplotlib.image import imread

from quaysim import InputWarning
from quaysim.results import pages, style, tables
from quaysim.results.style import label_rows, legend_label, rendered, styled, titled
from quaysim.sweeps.figures import cases


def test_only_a_long_table_breaks_across_pages_and_repeats_its_head():
    table = pd.DataFrame({"name": "a", "count": range(100)})
    assert tables.to_latex(table[:10]).startswith(r"\begin{tabular}{lr}")
    head, body = tables.to_latex(table).split(r"\endhead")
    assert head.startswith(r"\begin{longtable}{lr}")
    assert r"name & count \\" in head
    assert len(re.findall(r"^a & \d+ \\\\$", body, re.MULTILINE)) == 100


def test_a_figure_is_saved_in_three_forms_with_fonts_that_journals_take():
    files = rendered(styled(titled)("A title", 2, 1))
    assert files.keys() == {"png", "svg", "pdf"}
    pdf = files["pdf"]
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


def test_the_contents_link_to_every_section():
    page = pages._with_contents('<h2>One</h2><h2 id="own">Two</h2>&lt;h2&gt;No')
    links = re.findall(r'<a href="#(.*?)">(.*?)</a>', page)
    assert [title for _, title in links] == ["One", "Two"]
    assert links == re.findall(r'<h2 id="(.*?)">(.*?)</h2>', page)


@pytest.mark.parametrize("letters", ["P(total_delay=medium | ", "illicit little ", "WMW "])
def test_a_long_label_is_not_clipped_at_the_resolution_of_the_png(letters):
    @styled
    def bars():
        figure = titled("A title", 9, 2)
        label_rows(figure.add_subplot(), [letters * 30], limit=70)
        return figure

    pixels = imread(io.BytesIO(rendered(bars())["png"]))
    assert (pixels[:, :3] == 1).all()
    assert (pixels[:, 3:12] < 1).any()  # the label does reach the margin


@styled
def named(name):
    figure = titled("A title", 3, 1)
    axes = figure.add_subplot()
    axes.barh([name], [1], label=legend_label("_old"))
    axes.legend()
    return figure


def test_a_name_that_begins_with_an_underscore_is_in_the_legend():
    (text,) = named("a").axes[0].get_legend().get_texts()
    assert text.get_text().strip() == "_old"


def test_an_experiments_legend_has_a_case_whose_name_begins_with_an_underscore():
    rows = pd.DataFrame({"mean": [1.0, 2, 3, 4], "low": 0.0, "high": 5.0})
    x, lines = pd.Series([1.0, 2, 1, 2], name="ht.count"), pd.Series(["_old", "_old", "new", "new"])
    (legend,) = cases.curves({"moves_per_hour": rows}, x, lines).legends
    assert [text.get_text().strip() for text in legend.get_texts()] == ["_old", "new"]


def saved_without_a_missing_glyph(figure):
    with warnings.catch_warnings(action="error"):
        figure.savefig(io.BytesIO(), format="png")


def test_a_character_that_the_usual_font_lacks_is_drawn_in_another(monkeypatch):
    """STIX comes with Matplotlib, and has the circled letters that DejaVu Sans lacks."""
    fonts = [("Gone", "gone.ttf"), ("STIXGeneral", font_manager.findfont("STIXGeneral"))]
    monkeypatch.setattr(style, "_installed_fonts", lambda: fonts)
    with warnings.catch_warnings(action="error"):
        saved_without_a_missing_glyph(named("Berth Ⓐ"))


def test_korean_and_chinese_names_are_drawn_if_a_font_is_installed():
    if not any("CJK" in file for file in font_manager.findSystemFonts()):
        pytest.skip("no CJK font is installed")
    figure = named("부산 上海")
    saved_without_a_missing_glyph(figure)
    assert b"/FontFile2" not in rendered(figure)["pdf"]  # That would claim to be a TrueType font.


def test_without_such_a_font_there_is_one_note_and_no_worker_hides_it(monkeypatch):
    monkeypatch.setattr(style, "_installed_fonts", list)
    with pytest.warns(InputWarning, match="no installed font") as notes:
        rendered(named("부산 上海"))
    assert len(notes) == 1
    assert style.rendered_unless_noted(lambda: named("부산")) == {}
