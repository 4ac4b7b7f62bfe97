"""Compiling the few inner loops that NumPy does badly."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

from numba import njit

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile on first use, and cache. Give it C-ordered, writable arrays, or it compiles again.

    Without fast-math the order of every sum is as written, so vectorising changes no bit.
    """
    try:
        compiled = njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # No folder can hold the cache.
        compiled = njit(function, nogil=True, error_model="numpy")
    return cast(Callable[_Arguments, _Result], compiled)
