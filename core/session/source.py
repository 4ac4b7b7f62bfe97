"""One source for all the runs of a session."""

import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future, wait

from rolandic.core.devices.sources.registry import open_source
from rolandic.core.devices.sources.source import Source, SourceSettings
from rolandic.core.errors import RunError
from rolandic.core.session.link import Link
from rolandic.core.session.updates import NEVER_BEGAN
from rolandic.core.signal.inputs import Break, Chunk, Marker, SourceInput
from rolandic.core.tasks.frame import Scene

_LOOK_S = 0.05
_GRACE_S = 10.0
"""How long a driver gets to finish opening after a stop, so that it can be released in order."""


class SessionSource(Source):
    """A source that stays open, and that each run sees as if it had just begun."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.info, self.other_streams = source.info, source.other_streams
        self.warnings, self.lockstep = source.warnings, source.lockstep
        self.recording = source.recording
        self.ended = False
        self._rows = self._first_row = 0
        self._used = self._waits = False
        self._stall: Break | None = None
        self._owed: list[SourceInput] = []

    @classmethod
    def open(cls, settings: SourceSettings, seed: int, link: Link) -> "SessionSource":
        """Open it in a thread, so that a stop can give up on a driver that never returns."""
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
            return cls(opening.result())
        wait([opening], _GRACE_S)
        opening.add_done_callback(_release)
        raise RunError(NEVER_BEGAN)

    def begin(self, *, between_runs: bool) -> None:
        """Drop what has queued up since the last run. A file waits between runs."""
        if self._used and not self.lockstep:
            self.read(0)
            self._owed = [self._stall] if self._stall else []
        self._first_row, self._used = self._rows, True
        self._waits = between_runs and self.recording is not None

    def read(self, timeout_s: float) -> list[SourceInput] | None:
        if self._waits:
            time.sleep(timeout_s)
            return []
        inputs = self._source.read(timeout_s)
        if inputs is None:
            self.ended = True
            return None
        seen, self._owed = self._owed, []
        for item in inputs:
            if isinstance(item, Chunk) and item.stream is None and len(item.values):
                self._rows, self._stall = self._rows + len(item.values), None
            elif isinstance(item, Break):
                self._stall = item
            elif isinstance(item, Marker) and self._first_row:
                if item.row < self._first_row:
                    continue
                item = item.replace(row=item.row - self._first_row)
            seen.append(item)
        return seen

    def follow(
        self, cue_labels: Mapping[str, str], interval_s: tuple[float, float | None]
    ) -> list[str]:
        return self._source.follow(cue_labels, interval_s)

    def show(self, scene: Scene) -> None:
        self._source.show(scene)

    def intend(self, direction: tuple[float, float] | None) -> None:
        self._source.intend(direction)

    def close(self) -> None:
        self._source.close()


def _release(opening: Future[Source]) -> None:
    if not opening.exception():
        opening.result().close()
