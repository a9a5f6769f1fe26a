"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import re

import pytest

import quaysim
from docs.refresh import BLOCK, PAGES, ROOT, commands, excerpt, with_outputs, with_references

pytestmark = pytest.mark.usefixtures("svg_only")
WITH_EXAMPLES = [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))]
STALE = "The page is out of date. Run: python -m docs.refresh"


def words(text):
    """The numbers are left out, since a fit's last digits differ between machines."""
    return re.findall(r"[A-Za-z_]{2,}", text)


@pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
@pytest.mark.system
def test_the_examples_run_from_an_empty_folder_and_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    assert words(with_outputs(text)) == words(text), STALE


def test_an_excerpt_of_the_reference_output_marks_what_it_omits():
    printed = "- One.\n- Two.\n- Three.\n\nStock\n───\nrope 3\n\nDone.\n"
    assert excerpt(printed, []) == printed.strip()
    assert excerpt(printed, ["Three", "rope"]) == "...\n- Three.\n\nStock\n───\nrope 3\n\n..."
    with pytest.raises(ValueError, match="no longer prints 'Four'"):
        excerpt(printed, ["Four"])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_reference_tables_are_those_of_the_code(page):
    text = page.read_text("utf-8")
    assert with_references(text) == text, STALE


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_reference_names_everything():
    def unnamed(page, names):
        text = (ROOT / page).read_text("utf-8")
        return [name for name in names if not re.search(rf"[`/]{re.escape(name)}\b", text)]

    flags = {
        flag for _, c in commands() for p in c.params for flag in p.opts if flag.startswith("--")
    }
    assert unnamed("docs/commands.md", [*dict(commands()), *flags]) == []
    assert unnamed("docs/python.md", quaysim.__all__) == []
    tables = quaysim.load_study().model_dump(
        exclude={"costs", "schedule", "spares", "priors", "cuts"}
    )
    keys = [key for table in tables.values() if isinstance(table, dict) for key in table]
    assert unnamed("docs/study.md", [*tables, *keys]) == []
    assert unnamed("README.md", [page.name for page in ROOT.glob("docs/*.md")]) == []
