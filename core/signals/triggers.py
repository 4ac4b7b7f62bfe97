"""The events on a trigger channel."""

import numpy as np

from rolandic.core.signals.arrays import RawArray
from rolandic.core.signals.inputs import Marker

CodeChange = tuple[int, str]
"""A row, and the code that a channel holds from there on."""


def code_label(code: float) -> str:
    return f"{code + 0.0:.15g}"


class TriggerEdges:
    """Follows the code that a channel holds, chunk by chunk."""

    def __init__(self, label: str) -> None:
        # BioSemi keeps the battery's state and the like above the 16 bits of the trigger port.
        self._is_status = label.lower() == "status"
        self._level = np.nan
        self._rows = 0

    def changes(self, values: RawArray) -> list[CodeChange]:
        """Return where the channel takes a new value. Its very first value is one."""
        levels = np.round(np.where(np.abs(values) < 1e15, values, 0).astype(np.float64), 3)
        # Scaling to 16 bits and back leaves a code a little off its whole number.
        levels = np.where(np.abs(levels - np.round(levels)) < 0.05, np.round(levels), levels)
        if self._is_status:
            levels %= 1 << 16
        rows = np.flatnonzero(np.diff(levels, prepend=self._level) != 0).tolist()
        changes = [(self._rows + i, code_label(levels[i])) for i in rows]
        self._level = float(levels[-1])
        self._rows += len(levels)
        return changes

    def push(self, values: RawArray) -> list[Marker]:
        """Return a marker for each new value other than zero."""
        return [Marker(label=code, row=row) for row, code in self.changes(values) if code != "0"]
