"""This is the old way of writing a folder, for the results that do not use `save_in` yet."""

import hashlib
import platform
from collections.abc import Collection, Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from quaysim.base.errors import InputError
from quaysim.reading.text import PathLike
from quaysim.results.files import _begun, make_folder, write_bytes, write_text
from quaysim.results.leftovers import SUMMARY, clear_leftovers, earlier_summary, sha256
from quaysim.results.provenance import files_among
from quaysim.results.result import Result
from quaysim.results.tables import to_json
from quaysim.terminal.study.schema import Study

#: The version of every stored result: its files' names, their columns and their JSON keys.
FORMAT_VERSION = 1
_RESOLVED = "# The resolved study, written by quaysim.\n"
_PACKAGES = ("quaysim", "numpy", "scipy", "pandas", "numba", "simpy", "pgmpy")


def provenance(
    kind: str, study: Study, inputs: Mapping[str, object] | None = None
) -> dict[str, Any]:
    """`inputs` has the files or tables that were read, by their role. None values are left out."""
    hashes = {"study": hashlib.sha256(study.to_toml().encode()).hexdigest()}
    hashes |= {role: _hash(source) for role, source in (inputs or {}).items() if source is not None}
    return {
        "format": f"quaysim-{kind}",
        "format_version": FORMAT_VERSION,
        "seed": study.run.seed,
        "versions": {"python": platform.python_version(), **{p: version(p) for p in _PACKAGES}},
        "inputs_sha256": hashes,
    }


def write_summary(
    folder: Path,
    kind: str,
    study: Study,
    results: Mapping[str, Any],
    inputs: Mapping[str, object] | None = None,
    study_text: str = "",
) -> None:
    """Complete a result folder with the resolved `study.toml` and `summary.json`. Call it last.

    The summary lists the files written since `prepare_folder`. Those that an earlier result of this
    kind listed, and that this one neither wrote nor read, are then removed.

    A `study.toml` that quaysim did not write is the user's own, with their comments. It is left
    alone, and the resolved study goes to `study.resolved.toml`. A `study_text` is written as it
    is, and needs `claim_study` first.
    """
    path = folder / (
        "study.resolved.toml" if _has_users_study(folder) and not study_text else "study.toml"
    )
    write_text(path, study_text or _RESOLVED + study.to_toml())
    earlier, touched = earlier_summary(folder), finish_folder(folder)
    written = [file for file in sorted(touched.written) if file.is_file()] if touched else []
    files = {file.relative_to(folder.absolute()).as_posix(): sha256(file) for file in written}
    document = {**provenance(kind, study, inputs), **results, "files": files}
    write_text(folder / SUMMARY, to_json(document) + "\n")
    if earlier and touched:
        read = [*touched.inputs, *files_among((inputs or {}).values()), folder / "study.toml"]
        clear_leftovers(folder, earlier, document["format"], [*written, *read])


def _has_users_study(folder: Path) -> bool:
    path = folder / "study.toml"
    return path.exists() and not (
        path.is_file() and path.read_bytes().startswith(_RESOLVED.encode())
    )


def claim_study(folder: Path) -> None:
    """For a result that is a study: refuse a folder in which that would replace the user's work."""
    path, earlier = folder / "study.toml", earlier_summary(folder) or {}
    if _has_users_study(folder) and not (
        path.is_file() and sha256(path) == earlier.get("files", {}).get(path.name)
    ):
        raise InputError(
            f"{path}: is yours, or was edited, and would be replaced; choose another --out"
        )


def _hash(source: object) -> str:
    if isinstance(source, pd.DataFrame):
        return hashlib.sha256(source.to_csv(index=False).encode()).hexdigest()
    if isinstance(source, bytes):
        return hashlib.sha256(source).hexdigest()
    if not Path(str(source)).is_file():  # a pipe cannot be read twice
        return ""
    return sha256(Path(str(source)))


class Touched(NamedTuple):
    inputs: list[Path]
    written: set[Path]


def prepare_folder(
    folder: PathLike, inputs: Iterable[object] = (), results: Collection[str] = ()
) -> Path:
    path, files = Path(folder), files_among(inputs)
    for file in files:
        if file.stem.lower() in results and file.resolve().parent == path.resolve():
            raise InputError(
                f"{file}: is an input, and a result would replace it; choose another --out"
            )
    make_folder(path)
    _begun[path.absolute()] = Touched(list(files), set())
    return path


def finish_folder(folder: Path) -> Any:
    return _begun.pop(folder.absolute(), None)


def write_figures(folder: Path, result: Result) -> dict[str, bytes]:
    return save_figures(folder, result.draw())


def save_figures(folder: Path, figures: Mapping[str, Any]) -> dict[str, bytes]:
    from quaysim.results.style import rendered

    return save_rendered(folder, {name: rendered(figure) for name, figure in figures.items()})


def save_rendered(folder: Path, figures: Mapping[str, Mapping[str, bytes]]) -> dict[str, bytes]:
    for name, files in figures.items():
        for kind, content in files.items():
            write_bytes(make_folder(folder / "figures") / f"{name}.{kind}", content)
    return {name: files["svg"] for name, files in figures.items()}
