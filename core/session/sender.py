"""Sending to another process without ever waiting for it."""

import threading
from contextlib import closing, suppress
from typing import Protocol

from rolandic.core.session.updates import LivePanel, Tick

_MOST_TICKS = 200
"""Ten seconds of hops: a watcher that is further behind misses the oldest."""


class Channel(Protocol):
    """The sending end of a pipe."""

    def send(self, batch: list[object], /) -> None: ...

    def close(self) -> None: ...


class Sender:
    """Sends whatever has gathered as one batch, from a thread."""

    def __init__(self, connection: Channel) -> None:
        self._connection = connection
        self._waiting: list[object] = []
        self._closed = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._keep_sending, name="sender", daemon=True)
        self._thread.start()

    def put(self, item: object) -> None:
        with self._changed:
            self._waiting.append(item)
            if len(self._waiting) > 2 * _MOST_TICKS:
                old, new = self._waiting[:-_MOST_TICKS], self._waiting[-_MOST_TICKS:]
                self._waiting = [
                    item for item in old if not isinstance(item, Tick | LivePanel)
                ] + new
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join()

    def _keep_sending(self) -> None:
        with suppress(OSError), closing(self._connection):  # The other side has gone.
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: self._waiting or self._closed)
                    batch, self._waiting = self._waiting, []
                if not batch:
                    return
                self._connection.send(batch)
