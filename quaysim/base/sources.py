"""A digest of the package's files tells one build from another, where a version number cannot."""

import functools
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

PACKAGE = Path(__file__).parent.parent

# Parsing every file would slow each start. The linter forbids the other forms of import.
_IMPORT = re.compile(r"^\s*(?:from|import) (quaysim[\w.]*)(?: import (\([^)]*\)|.*))?", re.M)


@functools.cache
def module_digest(module: str) -> str:
    """Return a digest of all that the module's functions and constants can depend on."""
    return _digest(files_behind(module))


def package_digest() -> str:
    """Return a digest that changes with any source or data file."""
    return _digest(_with_data(_all_sources()) | set(PACKAGE.rglob("defaults/[!.]*.toml")))


def files_behind(module: str) -> set[Path]:
    """Return the sources of a module and of all it imports, and the data files beside them."""
    found: set[Path] = set()
    waiting = _sources(module)
    while waiting:
        source = waiting.pop()
        found.add(source)
        waiting |= _imported_by(source) - found
    return _with_data(found)


def _with_data(sources: set[Path]) -> set[Path]:
    folders = {source.parent / "data" for source in sources}
    return sources | {file for folder in folders for file in folder.rglob("*") if _is_data(file)}


@functools.cache
def _imported_by(source: Path) -> set[Path]:
    return {
        file
        for module, names in _IMPORT.findall(source.read_text(encoding="utf-8"))
        for name in ["", *re.findall(r"\w+", names)]  # Each name may be a module.
        for file in _sources(f"{module}.{name}".rstrip("."))
    }


def _sources(module: str) -> set[Path]:
    """Return the files that importing `module` runs: its own, and those of its packages."""
    parts = module.split(".")[1:]
    packages = [PACKAGE.joinpath(*parts[:depth], "__init__.py") for depth in range(len(parts) + 1)]
    source = PACKAGE.joinpath(*parts).with_suffix(".py")
    # A file system that ignores case would take the class Study for the module study.
    return {file for file in [*packages, source] if file in _all_sources()}


@functools.cache
def _all_sources() -> set[Path]:
    """Return the package's source files, without an editor's hidden copies."""
    found = PACKAGE.rglob("*.py")
    return {file for file in found if "/." not in f"/{file.relative_to(PACKAGE).as_posix()}"}


def _is_data(file: Path) -> bool:
    return file.is_file() and not file.name.startswith(".")


def _digest(files: Iterable[Path]) -> str:
    digest = hashlib.blake2b(digest_size=6)
    for name in sorted(file.relative_to(PACKAGE).as_posix() for file in files):
        # Git adds these on Windows.
        content = (PACKAGE / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"{name} {len(content)}\n".encode() + content)
    return digest.hexdigest()
