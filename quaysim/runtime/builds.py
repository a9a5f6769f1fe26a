"""These functions check that a worker on another machine runs the same code as this process."""

import functools
import platform
from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version

from quaysim.base.compiled import LOADED_DIGEST

#: A build has the digest of quaysim's files as `code` and versions by package, or only a `problem`.
Build = dict[str, str]
#: A worker answers with its address, its build and, if that is ours, the pickled result.
Answer = tuple[str, Build, bytes]

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "simpy")
_REMEDY = "install the same quaysim on every worker, and restart them"


@functools.cache
def this_build() -> Build:
    return {"code": LOADED_DIGEST} | {name: _version(name) for name in ("quaysim", *_LIBRARIES)}


def guarded_task() -> Callable[..., Answer]:
    """Return a task that reports a worker's build, and runs a pickled function only if it is ours.

    A nested function travels by value, so this one runs even where quaysim is missing. It must
    name nothing of this module.
    """
    code = LOADED_DIGEST

    def quaysim_task(
        function: bytes = b"", item: bytes = b"", dask_worker: object = None
    ) -> Answer:
        import importlib.util

        import cloudpickle
        from distributed import get_worker

        address = str(getattr(dask_worker or get_worker(), "address", ""))
        if importlib.util.find_spec("quaysim") is None:
            return address, {"problem": "has no quaysim"}, b""
        try:
            from quaysim.runtime.builds import this_build
        except Exception as error:
            is_ours = str(getattr(error, "name", None)).startswith("quaysim.")
            problem = "has an older quaysim" if is_ours else f"cannot import quaysim ({error})"
            return address, {"problem": problem}, b""
        if not function or this_build()["code"] != code:
            return address, this_build(), b""
        result = cloudpickle.loads(function)(cloudpickle.loads(item))
        return address, this_build(), cloudpickle.dumps(result)

    return quaysim_task


def fault(build: Build) -> str | None:
    """Return the reason why a worker with this build cannot be given our tasks, if there is one."""
    ours = this_build()
    if "problem" in build:
        return f"{build['problem']}; {_REMEDY}"
    versions = {build["quaysim"], ours["quaysim"]} - {"unknown"}
    if build["code"] != ours["code"] or len(versions) > 1:
        found, expected = (f"{b['quaysim']} (code {b['code']})" for b in (build, ours))
        return f"runs quaysim {found}, expected {expected}; {_REMEDY}"
    return None


def python_fault(theirs: str) -> str | None:
    """Pickled functions do not survive a change of Python's minor version."""
    found, expected = (".".join(v.split(".")[:2]) for v in (theirs, platform.python_version()))
    return None if found == expected else f"runs Python {found}, expected {expected}"


def other_libraries(build: Build) -> str:
    """Name the libraries of which this build has another version than ours."""
    ours = this_build()
    return ", ".join(f"{n} {build[n]} for {ours[n]}" for n in _LIBRARIES if build[n] != ours[n])


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:  # This is a copy on the path, which was never installed.
        return "unknown"
