"""How this package compiles functions: on first use, cached on disk, and free of the GIL.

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

from quaysim.base.sources import module_digest, package_digest

P = ParamSpec("P")
R = TypeVar("R")

#: Taken as the engines load, so that it describes the running code after an upgrade on disk too.
LOADED_DIGEST = package_digest()

_log = logging.getLogger(__name__)


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    return _jit(function)


def no_allocation(function: Callable[P, R]) -> Callable[P, R]:
    """For code that makes no arrays. It skips reference counting, which would dominate the loop."""
    return _jit(function, _nrt=False)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Like `no_allocation`, and merged into its callers, so that no arguments are copied."""
    return _jit(function, _nrt=False, forceinline=True)


def _jit(function: Callable[P, R], **options: bool) -> Callable[P, R]:
    if numba.config.DISABLE_JIT:  # integers wrap around in silence, as they do in machine code
        return np.errstate(all="ignore")(function)
    jit = numba.njit(function, nogil=True, error_model="numpy", **options)
    try:
        jit._cache = _Cache(function)
    except RuntimeError:  # neither the install folder nor the user's cache can be written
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
        with contextlib.suppress(OSError):  # a full disk costs only the next run's time
            super().save_overload(*arguments)
            for file in Path(self.cache_path).glob("*.nb[ic]"):
                if self._is_outdated(file):
                    file.unlink(missing_ok=True)

    def _is_outdated(self, file: Path) -> bool:
        """Each source folder has a cache folder, in which a file's name starts with its module's."""
        module = file.name.split(".")[0]
        if module == self.source.stem:
            return self.digest not in file.name
        return not self.source.with_stem(module).exists()


class _NoCache(NullCache):  # type: ignore[misc]
    def load_overload(self, *arguments: Any) -> None:
        _log.info("compiling for this machine; set NUMBA_CACHE_DIR to a folder that can keep it")
