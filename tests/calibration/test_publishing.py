"""Tables and figures for a paper, and the list of contents."""

import io
import os
import re
from functools import partial

import pandas as pd
import pytest
from matplotlib.image import imread

from quaysim.calibration.easel import Easel
from quaysim.results import files, pages
from quaysim.results.legacy import save_figures
from quaysim.results.style import label_rows, rendered, styled, titled


def test_only_a_long_table_breaks_across_pages_and_repeats_its_head():
    table = pd.DataFrame({"name": "a", "count": range(100)})
    assert files.to_latex(table[:10]).startswith(r"\begin{tabular}{lr}")
    head, body = files.to_latex(table).split(r"\endhead")
    assert head.startswith(r"\begin{longtable}{lr}")
    assert r"name & count \\" in head
    assert len(re.findall(r"^a & \d+ \\\\$", body, re.MULTILINE)) == 100


def test_a_figure_is_saved_in_three_forms_with_fonts_that_journals_take(tmp_path):
    save_figures(tmp_path, {"one": styled(titled)("A title", 2, 1)})
    assert {f.name for f in (tmp_path / "figures").iterdir()} == {"one.png", "one.svg", "one.pdf"}
    pdf = (tmp_path / "figures/one.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


def sketch(title, parent, dies):
    if dies and os.getpid() != parent:
        os._exit(1)
    return titled(title, 2, 1)


@pytest.mark.parametrize("dies", [False, True])
def test_a_second_process_changes_no_figure_even_if_it_dies(dies):
    sketches, drawn = {name: partial(sketch, name, os.getpid(), dies) for name in "ab"}, []
    for aside in (False, True):
        with Easel(aside) as easel:
            easel.add(sketches)
            # Waiting keeps this process from taking all the work.
            assert [feeding.exception() is not None for feeding in easel._feeding] == [dies] * aside
            drawn.append(easel.finish())
    assert drawn[0] == drawn[1]
    assert list(drawn[1]) == ["a", "b"]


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
