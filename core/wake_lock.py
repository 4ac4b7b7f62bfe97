"""Keeping the computer and its screens awake while a subject sits still."""

import threading

from wakepy import keep


class WakeLock:
    """Keeps the computer awake until `release`, from a thread: asking the desktop can be slow."""

    def __init__(self) -> None:
        self.refused = False
        self._released = threading.Event()
        threading.Thread(target=self._hold, daemon=True).start()

    def release(self) -> None:
        self._released.set()

    def _hold(self) -> None:
        with keep.presenting(on_fail="pass") as mode:
            self.refused = not mode.active
            self._released.wait()
