"""A fault tree is read from Open-PSA XML, or from the short TOML form."""

import os
from collections.abc import Sequence

from quaysim.base.errors import InputError, notify
from quaysim.reading.text import MEGABYTE, PathLike, decode, read_bytes
from quaysim.reading.toml import MAX_TOML_BYTES, parse_toml
from quaysim.reading.xml import is_xml, parse_xml
from quaysim.risk.trees.openpsa.model import read_openpsa
from quaysim.risk.trees.short_form import read_short_form
from quaysim.risk.trees.tree import FaultTree, TreeBuilder
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.schema import Study

MAX_TREE_BYTES = 20 * MEGABYTE  # This limits all of a model's files together.


def read_tree(
    files: PathLike | Sequence[PathLike],
    study: Study,
    *,
    top: str | None = None,
    mission_hours: float | None = None,
) -> FaultTree:
    """Read a tree. Open-PSA XML is known by its content, and any other text is taken for TOML."""
    if mission_hours is not None and not 0 <= mission_hours <= 1e12:
        raise InputError(f"mission hours: found {mission_hours}, expected a number from 0 to 1e12")
    paths = [files] if isinstance(files, str | os.PathLike) else files
    tree = _parsed(_contents(paths), study, mission_hours).tree(top)
    if mission_hours is not None and tree.mission_hours is None:
        notify("the mission time has no effect: no probability of this tree depends on it")
    return tree


def _contents(paths: Sequence[PathLike]) -> dict[str, bytes]:
    contents: dict[str, bytes] = {}
    for path in paths:
        if str(path) in contents:
            raise InputError(f"{path}: is named twice")
        contents[str(path)] = read_bytes(path, MAX_TREE_BYTES)
        if sum(map(len, contents.values())) > MAX_TREE_BYTES:
            raise InputError(
                f"{path}: takes the model beyond the limit of {MAX_TREE_BYTES // MEGABYTE} MB"
            )
    if not contents:
        raise InputError("file: found an empty list, expected at least one file")
    return contents


def _parsed(contents: dict[str, bytes], study: Study, mission_hours: float | None) -> TreeBuilder:
    encoding = study.input.encoding
    for source, data in contents.items():
        if is_xml(data):
            continue
        if len(contents) > 1:
            raise InputError(
                f"{source}: is not XML; only an Open-PSA model can be in several files, and a "
                "study comes after them"
            )
        if len(data) > MAX_TOML_BYTES:
            raise InputError(
                f"{source}: is larger than the limit of {MAX_TOML_BYTES // MEGABYTE} MB"
            )
        document = parse_toml(decode(data, source, encoding), source)
        return read_short_form(document, source, study, mission_hours)
    roots = [parse_xml(data, source, encoding) for source, data in contents.items()]
    return read_openpsa(roots, YEAR_HOURS if mission_hours is None else mission_hours)
