"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import re
import shlex
from pathlib import Path

import pytest
import typer

import quaysim
from quaysim.cli.app import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "experiments/README.md", *sorted(ROOT.glob("docs/*.md"))]
pytestmark = pytest.mark.usefixtures("svg_only")


def examples(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(command=None, path=()):
    command = command or typer.main.get_command(app)
    if not hasattr(command, "commands"):
        yield " ".join(path), command
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(below, (*path, name))


@pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run_in_order_from_an_empty_folder(cli, page):
    for language, code in examples(page):
        if language == "python":
            exec(code, {})
            continue
        for name, content, line in re.findall(
            r"cat > (\S+) <<'END'\n(.*?)^END$|^([^\n]+)", code, re.M | re.S
        ):
            if name:
                Path(name).write_text(content, "utf-8")
            else:
                program, *arguments = shlex.split(line)
                run = cli(*arguments)
                assert (program, run.code) == ("quaysim", 0), (line, run.err)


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
