"""Opening the windows. Qt is imported only once it is known that it can start."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeVar

from rolandic.app.gui.probe import display_problem
from rolandic.core.errors import InputError

if TYPE_CHECKING:
    from rolandic.app.gui.background import Progress
    from rolandic.core.recordings.run_file.summary import Summary
    from rolandic.core.runs.updates import Watch
    from rolandic.core.sessions.steps import Plan

T = TypeVar("T")


def open_console(data_dir: Path | None, protocol: Path | None, plugins: Sequence[Path]) -> None:
    """Show the console, and return when it has been closed."""
    if problem := display_problem():
        raise InputError(problem)
    from rolandic.app.gui.application import application, shown
    from rolandic.app.gui.background import wait_until
    from rolandic.app.gui.console import Console

    application()
    console = Console(data_dir, protocol, plugins)
    with shown(console):
        wait_until(lambda: console.closed)


class RunWindows:
    """The operator's window and the subject screen, for one run after another.

    Ask `display_problem` first.
    """

    def __enter__(self) -> Self:
        from rolandic.app.gui.application import application, shown
        from rolandic.app.gui.command_window import CommandWindow

        application()
        self.window = CommandWindow()
        self._stack = ExitStack()
        self._stack.enter_context(shown(self.window))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def closed(self) -> bool:
        """The user has closed the window, or pressed Ctrl-C."""
        return self.window.closed

    def run(self, plan: "Plan", title: str = "", watch: "Watch | None" = None) -> "Summary":
        """Show a session or a replay to its end. Closing the window ends it early, and saves it."""
        return self.window.run(plan, title, watch)

    def wait(self, title: str, work: "Callable[[Progress], T]") -> T:
        """Show progress while `work` runs off the main thread, and return its result."""
        return self.window.wait(title, work)
