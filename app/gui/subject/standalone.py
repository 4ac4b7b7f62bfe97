"""The subject's window as a program, which a script's session starts with `window=True`.

Its arguments are the task and the plug-ins. It answers first with why it cannot open, or with "".
"""

import os
import sys
import threading
import traceback
from pathlib import Path

from rolandic.app.gui.probe import display_problem
from rolandic.core.errors import InputError
from rolandic.core.plugins import load_plugins
from rolandic.core.session.sender import Sender
from rolandic.core.session.subject_window import Pipe
from rolandic.core.tasks.registry import find_task


def main(task: str, *plugins: str) -> None:
    reports = Sender(Pipe(os.fdopen(os.dup(sys.stdout.fileno()), "wb")))
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # A plug-in may print.
    try:
        load_plugins([Path(plugin) for plugin in plugins])
        spec = find_task(task)
        if problem := display_problem():
            raise InputError(problem.replace("run with --headless", "leave out `window=`"))
    except InputError as error:
        reports.put(f"The subject's window cannot open. {error}")
        reports.close()
        return
    from rolandic.app.gui.application import application
    from rolandic.app.gui.subject.hand import preload_hand
    from rolandic.app.gui.subject.script_screen import ScriptScreen

    sys.excepthook = traceback.print_exception  # Without a hook, PyQt aborts on any error.
    qt, screen = application(), ScriptScreen()
    if spec.drives_hand:
        preload_hand()

    def listen() -> None:
        try:
            for update in Pipe(sys.stdin.buffer):
                screen.received.emit(update)
        except Exception:
            traceback.print_exc()
        os._exit(0)  # The script has gone.

    reports.put("")
    screen.reported.connect(reports.put)
    screen.closed.connect(lambda: os._exit(0))
    screen.show()
    threading.Thread(target=listen, daemon=True).start()
    qt.exec()


if __name__ == "__main__":
    main(*sys.argv[1:])
