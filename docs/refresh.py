"""Remake the parts of the manual that come from the program.

Run it from the top of the checkout, as `python -m docs.refresh [PAGE...]`. It remakes two things:

- A fenced block of the kind `output` gets what the last example before it printed. Examples are
  the blocks `sh` and `python`, and a page's examples run in order in one empty folder. Phrases, as
  in `output "rejected" "Stock"`, keep only the tables and sentences that contain one of them.
- The text between `<!-- generated: NAME -->` and `<!-- end -->` becomes a reference table. NAME is
  `commands`, or the name of one of a timeline's tables.
"""

import contextlib
import io
import re
import shlex
import sys
import tempfile
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import typer

from quaysim.cli.app import app, main
from quaysim.results.columns import TIMELINE_COLUMNS
from quaysim.terminal.nodes import STATES

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "experiments/README.md", *sorted(ROOT.glob("docs/*.md"))]

BLOCK = re.compile(r"^```(sh|python|output)\b([^\n]*)\n(.*?)^```", re.M | re.S)
_STEP = re.compile(r"cat > (\S+) <<'END'\n(.*?)^END$|^([^\n]+)", re.M | re.S)
_GENERATED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.S)

_WIDTH, _MOST_TABLE_LINES, _OMITTED = 100, 10, "..."
_SHARED_OPTIONS = {"--set", "--column", "--json", "--seed", "--jobs", "--engine", "--cluster"}

_GUIDES = {
    "calibrate.md": ["calibrate", "check", "compare", "init"],
    "call-lists.md": ["fit calls"],
    "datasets.md": ["simulate", "timeline"],
    "evidence.md": ["query"],
    "experiments.md": ["experiment"],
    "failure-logs.md": ["fit failures"],
    "fault-trees.md": ["tree"],
    "forecast.md": ["forecast"],
    "hazards.md": ["hazards"],
    "move-logs.md": ["fit moves", "validate"],
    "own-network.md#formats": ["export"],
    "own-records.md#weather": ["fit weather"],
    "plan-maintenance.md": ["plan portfolios", "plan schedule", "plan spares"],
    "real-shifts.md": ["observe"],
    "thesis.md#reproduction": ["reproduce"],
    "thesis.md#sensitivity": ["sensitivity"],
    "updating.md": ["update"],
}


def with_outputs(page: str) -> str:
    """Run the page's examples in the current folder, and return it with what they printed."""
    printed = ""

    def refreshed(block: re.Match[str]) -> str:
        nonlocal printed
        kind, phrases, code = block.groups()
        if kind == "output":
            return f"```output{phrases}\n{excerpt(printed, shlex.split(phrases))}\n```"
        printed = _run_python(code) if kind == "python" else _run_shell(code)
        return block[0]

    return BLOCK.sub(refreshed, page)


def _run_python(code: str) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, {})
    return printed.getvalue()


def _run_shell(code: str) -> str:
    """Write the block's files and run its commands. Return what the last command printed."""
    printed = io.StringIO()
    for file, content, line in _STEP.findall(code):
        if file:
            Path(file).write_text(content, "utf-8")
            continue
        program, *arguments = shlex.split(line)
        if program != "quaysim":
            raise ValueError(f"An example may only run quaysim: {line}")
        try:
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                main(arguments)
        except SystemExit as ending:
            if ending.code:
                raise RuntimeError(f"Exit code {ending.code} from: {line}") from None
    return printed.getvalue()


def excerpt(printed: str, phrases: Sequence[str]) -> str:
    """Return the tables and sentences that contain a phrase, or all if there is no phrase."""
    for phrase in phrases:
        if phrase not in printed:
            raise ValueError(f"The example no longer prints {phrase!r}:\n{printed}")
    lines: list[str] = []
    for part in _parts(printed):
        if part and (not phrases or any(phrase in part for phrase in phrases)):
            lines.append(_fitted(part))
        elif part and _OMITTED not in "\n".join(lines).split()[-1:]:
            lines.append(_OMITTED)
        elif not part and lines and lines[-1]:
            lines.append("")
    return "\n".join(lines).strip("\n")


def _parts(printed: str) -> Iterator[str]:
    """Yield each table whole and every other line alone, with "" after each paragraph."""
    for paragraph in printed.strip("\n").split("\n\n"):
        yield from [paragraph] if "───" in paragraph else paragraph.splitlines()
        yield ""


def _fitted(part: str) -> str:
    """Wrap a sentence, or shorten a long table."""
    lines = [line.rstrip() for line in part.splitlines()]
    if len(lines) == 1:
        return textwrap.fill(part, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    if len(lines) > _MOST_TABLE_LINES + 1:
        lines[_MOST_TABLE_LINES:] = [_OMITTED]
    return "\n".join(lines)


def with_references(page: str) -> str:
    """Return the page with its reference tables made from the code."""

    def refreshed(section: re.Match[str]) -> str:
        opening, name, closing = section.groups()
        rows = _command_rows() if name == "commands" else _column_rows(name)
        return opening + _table(rows) + closing

    return _GENERATED.sub(refreshed, page)


def commands(command: Any = None, path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """Yield each command with its full name, such as "fit moves"."""
    command = command or typer.main.get_command(app)
    if not hasattr(command, "commands"):
        yield " ".join(path), command
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(below, (*path, name))


def _command_rows() -> Iterator[Sequence[str]]:
    guides = {name: page for page, names in _GUIDES.items() for name in names}
    yield "Command", "What it does", "Its own options"
    for name, command in sorted(commands()):
        usage, options = [name], []
        for parameter in command.params:
            flag = parameter.opts[0]
            if not flag.startswith("--"):
                usage.append(parameter.metavar if parameter.required else f"[{parameter.metavar}]")
            elif flag not in _SHARED_OPTIONS:
                flags = " or ".join(f"`{form}`" for form in (flag, *parameter.secondary_opts))
                options.append(f"{flags} (required)" if parameter.required else flags)
        title = f"`{' '.join(usage)}`"
        link = f"[{title}]({guides[name]})" if name in guides else title
        yield link, command.help.splitlines()[0], ", ".join(options)


def _column_rows(table: str) -> Iterator[Sequence[str]]:
    """Yield a table's columns, less the nodes' states and what another table has described."""
    known = {"replication", *STATES, *(TIMELINE_COLUMNS["windows"] if table == "shifts" else ())}
    yield "Column", "Meaning", "Unit", "Role"
    for name, column in TIMELINE_COLUMNS[table].items():
        if name not in known:
            yield f"`{name}`", *column


def _table(rows: Iterable[Sequence[str]]) -> str:
    header, *body = rows
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *body))


def refresh(page: Path) -> None:
    """Rewrite a page if it is out of date."""
    old = page.read_text("utf-8")
    new = with_references(old)
    if "```output" in new:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            new = with_outputs(new)
    if new != old:
        page.write_text(new, "utf-8")
        print(f"Rewrote {page.name}. Check that its text still agrees with it.")


if __name__ == "__main__":
    for chosen in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        refresh(chosen)
