"""Compiled functions are built on first use, are cached on disk, and release the GIL.

Machine code holds every function that it calls and every constant that it names, yet Numba checks
only the function's own file. So our cache files are named by a digest of all that the function's
module imports, and code from other sources is never found.
"""

import contextlib
import logging
import pickle
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.extending import register_jitable

from quaysim.base.sources import module_digest, package_digest

P = ParamSpec("P")
R = TypeVar("R")

#: This is taken as the engines load, so it describes the running code even after an upgrade.
LOADED_DIGEST = package_digest()

_STEP_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_log = logging.getLogger(__name__)


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that may make arrays."""
    return _jit(function)


def no_allocation(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that makes no arrays, without the cost of reference counting."""
    return _jit(function, _nrt=False)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function as `no_allocation` does, and merge it into its compiled callers."""
    return _jit(function, _nrt=False, forceinline=True)


def step(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function only as part of its compiled callers, and merge it into them.

    It gets no entry from Python and no cache, which would take three times as long to make.
    """
    return cast(Callable[P, R], register_jitable(forceinline=True, **_STEP_OPTIONS)(function))


def rare_step(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function as `step` does, but keep it apart, so that the common path stays short."""
    return cast(Callable[P, R], register_jitable(**_STEP_OPTIONS)(function))


def _jit(function: Callable[P, R], **options: bool) -> Callable[P, R]:
    if numba.config.DISABLE_JIT:  # Integers must wrap around in silence, as in machine code.
        return np.errstate(all="ignore")(function)
    jit = numba.njit(function, nogil=True, error_model="numpy", **options)
    try:
        jit._cache = _Cache(function)
    except RuntimeError:  # Neither the install folder nor the user's cache can be written.
        jit._cache = _NoCache()
    return cast(Callable[P, R], jit)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A damaged index or data file counts as missing, so that the function is compiled again.

    Garbled machine code would unpickle and then crash, so each entry carries its key and a checksum.
    """

    def save(self, key: Any, data: Any) -> None:
        entry = self._dump((key, data))
        super().save(key, (zlib.crc32(entry), entry))

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):  # A damaged pickle can raise anything.
            if (stored := super().load(key)) is None:
                return None
            checksum, entry = stored
            if checksum == zlib.crc32(entry):
                stored_key, data = pickle.loads(entry)
                if stored_key == key:
                    return data
        with contextlib.suppress(OSError):
            self.flush()
        return None

    def _load_index(self) -> Any:
        try:
            return dict(super()._load_index())
        except Exception:
            return {}


class _Cache(FunctionCache):  # type: ignore[misc]
    """This cache names its files by the digest of the function's module."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.source = Path(function.__code__.co_filename)
        self.digest = module_digest(function.__module__)
        self._cache_file = _CheckedFiles(
            self.cache_path, f"{self._impl.filename_base}.{self.digest}", self.digest
        )

    def load_overload(self, *arguments: Any) -> Any:
        code = super().load_overload(*arguments)
        if code is None:
            _log.info(
                "compiling for this machine, which is needed once after an install or upgrade"
            )
        return code

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(OSError):  # A full disk costs only the next run's time.
            super().save_overload(*arguments)
            for file in Path(self.cache_path).glob("*.nb[ic]"):
                if self._is_outdated(file):
                    file.unlink(missing_ok=True)

    def _is_outdated(self, file: Path) -> bool:
        """Say whether a cache file is for older sources. Its name starts with its module's."""
        module = file.name.split(".")[0]
        if module == self.source.stem:
            return self.digest not in file.name
        return not self.source.with_stem(module).exists()


class _NoCache(NullCache):  # type: ignore[misc]
    """This stands in where no folder can be written, and tells the user how to get a cache."""

    def load_overload(self, *arguments: Any) -> None:
        _log.info("compiling for this machine; set NUMBA_CACHE_DIR to a folder that can keep it")
