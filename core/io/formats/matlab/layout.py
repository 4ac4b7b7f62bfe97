"""What a layout's reader is given."""

from dataclasses import dataclass
from pathlib import Path

from rolandic.core.io.formats.matlab.loading import Struct
from rolandic.core.signal.rates import resolve_rate
from rolandic.core.signal.stream import StreamOverrides

TRIAL_STARTS_WARNING = (
    "The file marks where each trial starts, and not when its cue came. If the cue was later, say "
    "so with --interval: 2.5,6 for a cue at 2 s, or 3.5,7 for one at 3 s."
)


@dataclass(frozen=True)
class MatFile:
    """A MATLAB file's variables, and what the user knows of it."""

    path: Path
    variables: Struct
    overrides: StreamOverrides

    def rate_hz(self, stated_hz: float | None) -> float:
        """Return the rate by which samples become seconds, or ask for one."""
        chosen_hz = resolve_rate(self.path.name, stated_hz, self.overrides)
        return stated_hz if stated_hz and 0 < stated_hz < 1e9 else chosen_hz
