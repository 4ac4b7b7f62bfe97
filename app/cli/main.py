"""The `rolandic` command: the table of commands, and the exit status."""

import gc
import io
import os
import sys
from collections.abc import Callable
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path

import typer

from rolandic.app.cli.options import with_setting_options
from rolandic.app.cli.terminal import results_only, say
from rolandic.core.errors import OUT_OF_MEMORY, InputError, RunError
from rolandic.core.signal.kernels import on_compile

COMMANDS = {
    "demo": "demo",
    **dict.fromkeys(("calibrate", "run", "cursor", "hand", "free", "replay"), "runs"),
    "session": "session",
    "protocol": "protocol",
    "subject": "subject",
    **dict.fromkeys(("report", "info", "features", "prior", "export"), "recordings"),
    "evaluate": "evaluate",
    "reproduce": "reproduce",
    **dict.fromkeys(("devices", "doctor", "impedance", "bench", "timing"), "rig"),
}
"""Each command, and the module that holds the function of its name, or a tuple of sub-commands.

Those modules import the core only inside their functions, so that `--help` is instant.
"""


def build_app(invoked: str | None = None) -> typer.Typer:
    """Only the `invoked` command gets the options that are made from settings."""
    # Plain help, since importing rich would double the time that it takes.
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    for name, module in COMMANDS.items():
        source = import_module(f"rolandic.app.cli.commands.{module}")
        if isinstance(command := getattr(source, name), tuple):
            group = typer.Typer(help=source.__doc__, no_args_is_help=True, rich_markup_mode=None)
            for one in command:
                _add(group, one)
            app.add_typer(group, name=name)
        else:
            _add(app, with_setting_options(command, invoked=name == invoked))
    app.callback(invoke_without_command=True)(
        import_module("rolandic.app.cli.commands.console").console
    )
    return app


def _add(app: typer.Typer, command: Callable[..., None]) -> None:
    summary = (command.__doc__ or "").splitlines()[0]
    app.command(command.__name__, short_help=summary)(results_only()(command))


def _dispatch(arguments: list[str] | None) -> None:
    try:
        first = (sys.argv[1:] if arguments is None else arguments)[:1]
        build_app(*first)(arguments, prog_name="rolandic")
    except ValueError:
        from rolandic.core.record import settings_checked  # Only now: --help needs no pydantic.

        with settings_checked():
            raise


def run(arguments: list[str] | None = None) -> int:
    """Run one command, and return its exit status.

    None is this program's own arguments. Only then does typer expand `*` and `~` on Windows, whose
    shells do not.
    """
    try:
        _dispatch(arguments)
    except SystemExit as done:
        if done.code is None or isinstance(done.code, int):
            return done.code or 0
        say(f"Error: {done.code}")  # A plug-in's sys.exit("why").
        return 1
    except InputError as error:
        say(f"Error: {error}")
        return 2
    except RunError as error:
        say(f"Error: {error}")
        return 1
    except MemoryError:
        say(f"Error: {OUT_OF_MEMORY}")
        return 1
    except Exception as error:
        from rolandic.core.plugins import plugin_failure

        if not (words := plugin_failure(error)):
            raise
        say(f"Error: {words}")
        return 1
    return 0


def main() -> None:
    # Idle BLAS threads spin, and NumPy's fight SciPy's: a hop then takes 30 ms instead of 1.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # MNE would compile for many seconds, in silence, to place the simulator's few sources.
    os.environ.setdefault("MNE_USE_NUMBA", "false")
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # As under pythonw.exe.
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A Windows code page may lack µ or ².
    # Not into a log or a pipe, whose reader expects the same words from every run.
    with on_compile(say) if sys.stderr.isatty() else nullcontext():
        status = run()
    try:
        sys.stdout.flush()
    except OSError:  # Or Python would try again as it exits, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = status or 1
    gc.freeze()  # Or Python would spend half a second on its garbage as it exits.
    sys.exit(status)
