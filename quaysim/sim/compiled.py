"""How this package compiles functions: on first use, cached on disk, and free of the GIL."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    return _jit(function)


def no_allocation(function: Callable[P, R]) -> Callable[P, R]:
    """For code that makes no arrays. It skips reference counting, which would dominate the loop."""
    return _jit(function, _nrt=False)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Like `no_allocation`, and merged into its callers, so that no arguments are copied."""
    return _jit(function, _nrt=False, forceinline=True)


def _jit(function: Callable[P, R], **options: bool) -> Callable[P, R]:
    try:
        jit = numba.njit(function, cache=True, nogil=True, error_model="numpy", **options)
    except RuntimeError:  # neither the install folder nor the user's cache can be written
        jit = numba.njit(function, nogil=True, error_model="numpy", **options)
    return cast(Callable[P, R], jit)
