"""Control that must not be used though the signal is sound: it is late, or it is no number."""

import numpy as np

from rolandic.core.decoding.online.decoder import DecoderOutput
from rolandic.core.tasks.alert import Alert, AlertKind

_NOT_FINITE = (
    "The decoder gave a value that is not finite (NaN or infinity). If a feature comes from a "
    "plug-in, mend it; otherwise use another model."
)


class DecoderFaults:
    """Names each hop's fault, and raises an alert for the first of each kind."""

    def __init__(self) -> None:
        self.stale = ""
        """Why the engine is behind the signal. Meanwhile nothing is decoded."""
        self.fault = ""
        self.failing_s = 0.0
        """From the first fault to the latest, since `clear`."""
        self._first_s: float | None = None
        self._raised: set[AlertKind] = set()

    def push(self, decoded: DecoderOutput | None, time_s: float) -> list[Alert]:
        finite = decoded is None or all(np.isfinite(values).all() for values in decoded)
        self.fault = self.stale or ("" if finite else _NOT_FINITE)
        if not self.fault:
            return []
        self._first_s = self._first_s or time_s
        self.failing_s = time_s - self._first_s
        kind = AlertKind.STALE if self.stale else AlertKind.NOT_FINITE
        if kind in self._raised:
            return []
        self._raised.add(kind)
        return [Alert(kind=kind, time_s=time_s, message=self.fault)]

    def clear(self) -> None:
        """Take a trial that was played to its end, or the operator's pause."""
        self._first_s, self.failing_s = None, 0.0
