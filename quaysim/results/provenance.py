"""A stored result says what format it has, and everything that is needed to make it again."""

import hashlib
import os
import platform
from collections.abc import Iterable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from quaysim.reading.text import file_sha256
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.provenance import descriptions, warnings_of
from quaysim.terminal.study.schema import Study

#: This is the version of every stored result: its files' names, their columns and their JSON keys.
FORMAT_VERSION = 1
_PACKAGES = ("quaysim", "numpy", "scipy", "pandas", "numba", "simpy", "pgmpy")


@dataclass(frozen=True)
class Origin:
    """This records the study and the inputs from which a result was made. Get one from `origin_of`."""

    study: Study = field(default_factory=load_study)
    inputs_sha256: Mapping[str, str] = field(default_factory=dict)
    input_files: tuple[Path, ...] = ()

    @property
    def provenance(self) -> list[str]:
        """These sentences say what the study was fitted to and validated on, and how well."""
        entries = self.study.provenance
        return list(descriptions(entries, self.study.model_dump(mode="json"))) if entries else []

    @property
    def warnings(self) -> list[str]:
        """These are the warnings that fits and validations have left in the study."""
        return warnings_of(self.study.provenance)

    def header(self, kind: str) -> dict[str, Any]:
        """Return the keys with which the description of every stored result begins."""
        versions = {package: version(package) for package in _PACKAGES}
        sentences = [*self.provenance, *self.warnings]
        return {
            "format": f"quaysim-{kind}",
            "format_version": FORMAT_VERSION,
            "seed": self.study.run.seed,
            "versions": {"python": platform.python_version(), **versions},
            "inputs_sha256": {
                "study": sha256_of(self.study.to_toml().encode()),
                **self.inputs_sha256,
            },
            **({"provenance": sentences} if sentences else {}),
        }


#: While a result writes its files, this is its origin. So every page can say what its study rests on.
WRITING: ContextVar[Origin] = ContextVar("origin")


def origin_of(study: Study, **inputs: object) -> Origin:
    """Hash the inputs, which are files, tables, bytes or None, and are named by their role.

    Call this after the inputs have been read, since the content of a pipe is only known then.
    """
    return Origin(
        study=study,
        inputs_sha256={
            role: sha256_of(given) for role, given in inputs.items() if given is not None
        },
        input_files=files_among(inputs.values()),
    )


def files_among(inputs: Iterable[object]) -> tuple[Path, ...]:
    """Return the absolute paths of those inputs that are files."""
    return tuple(Path(given).absolute() for given in inputs if isinstance(given, str | os.PathLike))


def sha256_of(source: object) -> str:
    """Return the hash of a file, a table or some bytes."""
    if isinstance(source, pd.DataFrame):
        source = source.to_csv(index=False).encode()
    if isinstance(source, bytes):
        return hashlib.sha256(source).hexdigest()
    return file_sha256(Path(str(source)))
