"""Opening a source so that it can be given up on: a driver may never return."""

import threading
from concurrent.futures import Future, wait

from rolandic.core.acquisition.registry import open_source
from rolandic.core.acquisition.source import Source, SourceSettings
from rolandic.core.errors import RunError
from rolandic.core.runs.link import Link
from rolandic.core.runs.updates import NEVER_BEGAN

_LOOK_S = 0.05
_GRACE_S = 10.0
"""How long a driver gets to finish opening after a stop, so that it can be released in order."""


def open_unless_stopped(settings: SourceSettings, seed: int, link: Link) -> Source:
    opening: Future[Source] = Future()

    def open_it() -> None:
        try:
            opening.set_result(open_source(settings, seed))
        except BaseException as error:  # A plug-in may call `sys.exit`.
            opening.set_exception(error)

    threading.Thread(target=open_it, name="opening", daemon=True).start()
    while not (opening.done() or link.stopping):
        wait([opening], _LOOK_S)
    if not link.stopping:
        return opening.result()
    wait([opening], _GRACE_S)
    opening.add_done_callback(_release)
    raise RunError(NEVER_BEGAN)


def _release(opening: Future[Source]) -> None:
    if not opening.exception():
        opening.result().close()
