"""Opening the windows. Qt is imported only once it is known that it can start."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rolandic.app.gui.probe import display_problem
from rolandic.core.errors import InputError

if TYPE_CHECKING:
    from rolandic.app.gui.command_window import CommandWindow
    from rolandic.core.session.settings import StudySettings


def open_console(
    data_dir: Path | None,
    protocol: Path | None,
    plugins: Sequence[Path],
    session: "StudySettings | None" = None,
) -> None:
    """Show the console, and return when it has been closed."""
    if problem := display_problem():
        raise InputError(problem)
    from rolandic.app.gui.application import application, shown
    from rolandic.app.gui.background import wait_until
    from rolandic.app.gui.console import Console

    application()
    console = Console(data_dir, protocol, plugins)
    with shown(console):
        if session:
            console.open_session(session)
        wait_until(lambda: console.closed)


@contextmanager
def command_window() -> Iterator["CommandWindow"]:
    """Show a window for one run after another. Ask `display_problem` first."""
    from rolandic.app.gui.application import application, shown
    from rolandic.app.gui.command_window import CommandWindow

    application()
    with shown(window := CommandWindow()):
        yield window
