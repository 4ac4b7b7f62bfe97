"""Lazy, cached Numba compilation of the inner loops that NumPy does badly."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from itertools import count
from typing import Any, ParamSpec, TypeVar, cast

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_COMPILING = "Compiling for this computer, as only the first runs after an install must: step {}."
_callbacks: list[Callable[[str], object]] = []
_steps = count(1)


def kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile on first use, and cache. Give it C-ordered, writable arrays, or it compiles again.

    Without fast-math the order of every sum is as written, so vectorising changes no bit. Numba is
    imported only then, since most commands and the windows need none, and so one kernel cannot
    call another.
    """
    compiled = cache(lambda: _dispatcher(function))

    @wraps(function)
    def call(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        return cast(_Result, compiled()(*arguments, **named))

    return call


@contextmanager
def on_compile(callback: Callable[[str], object]) -> Iterator[None]:
    """Call `callback` with a progress message before each uncached kernel is compiled."""
    _callbacks.append(callback)
    try:
        yield
    finally:
        _callbacks.remove(callback)


def _dispatcher(function: Callable[..., object]) -> Any:
    from numba import njit

    _register_listener()
    try:
        return njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # No folder can hold the cache.
        return njit(function, nogil=True, error_model="numpy")


@cache
def _register_listener() -> None:
    from numba.core import event

    class CompileListener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            # Numba also compiles its own versions of the NumPy functions that a kernel calls.
            if started.data["dispatcher"].py_func.__module__.startswith("rolandic."):
                message = _COMPILING.format(next(_steps))
                for callback in _callbacks:
                    callback(message)

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", CompileListener())
