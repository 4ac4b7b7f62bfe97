"""Where a command's words go: results to standard output, all else to standard error."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from contextvars import ContextVar
from typing import Any, TextIO

from rolandic.core.errors import RunError
from rolandic.core.progress import Progress
from rolandic.core.wording import printable

_results: ContextVar[TextIO] = ContextVar("results")


@contextmanager
def results_only() -> Iterator[None]:
    """Keep standard output for `show_result`, whatever a plug-in or a library prints."""
    before = _results.set(sys.stdout)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _results.reset(before)


def say(text: str) -> None:
    with suppress(OSError):  # The terminal has been closed, and there may be a run to save.
        sys.stderr.write(_printable(_with_options(text)) + "\n")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")


def show_result(fields: Mapping[str, object], text: str, *, as_json: bool) -> None:
    """Print a command's one result: `fields` with `--json`, and otherwise `text`."""
    result = _printable(_with_options(text))
    if as_json:
        result = json.dumps(_with_options(fields), default=str, allow_nan=False)
    try:
        print(result, file=_results.get(sys.stdout), flush=True)
    except OSError as error:
        raise RunError(
            f"The work is done and saved, but its result could not be written to standard output: "
            f"{error.strerror}. Free some space, or send it elsewhere."
        ) from error


@contextmanager
def progress_bar() -> Iterator[Progress]:
    from rich.console import Console
    from rich.progress import BarColumn, TaskProgressColumn, TextColumn
    from rich.progress import Progress as Bars

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Bars(*columns, console=console, transient=True, disable=not console.is_terminal) as bars:
        bar = bars.add_task("Starting", total=1.0)
        yield lambda doing, done: bars.update(bar, description=_printable(doing), completed=done)


def _with_options(value: Any) -> Any:
    """Word each setting that a message names as its option, also in the texts within a result."""
    if isinstance(value, Mapping):
        return {key: _with_options(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_options(item) for item in value]
    if not (isinstance(value, str) and "`" in value and "=" in value):
        return value
    from rolandic.core.session.settings import name_options

    return name_options(value)


def _printable(text: str) -> str:
    """Keep a label from a file from sending control codes to the terminal."""
    return printable(text, "?", kept="\n\t\xa0\u202f")
