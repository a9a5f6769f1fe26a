"""These public functions write files to start from: a study, and the examples."""

from importlib.resources import files
from pathlib import Path

from quaysim.base.errors import InputError, notify
from quaysim.base.public import public
from quaysim.reading.text import PathLike
from quaysim.results.files import make_folder, prepare_file, write_bytes, write_text
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.text import commented


@public
def init(file: PathLike = "study.toml", study: StudyLike = None) -> Path:
    """Write a study, or else the default one, with a comment on each key, and return its path.

    Raises:
        InputError: The file exists. A study is never overwritten.
    """
    path = prepare_file(file, [".toml"])
    if path.exists():
        raise InputError(f"{path}: exists already; name a new file")
    write_text(path, commented(load_study(study)))
    return path


@public
def examples(folder: PathLike = "examples") -> list[Path]:
    """Copy the example inputs into a folder, and return their paths. An edited copy is kept."""
    target, paths = make_folder(folder), []
    for example in sorted((files("quaysim") / "examples").iterdir(), key=lambda file: file.name):
        path = target / example.name
        if not path.exists():
            write_bytes(path, example.read_bytes())
        elif not path.is_file() or path.read_bytes() != example.read_bytes():
            notify(f"{path}: differs from the example, and was left as it is")
        paths.append(path)
    return paths
