"""What the operator must be told of, though the run can go on."""

from enum import StrEnum

from rolandic.core.record import Record


class AlertKind(StrEnum):
    """What an alert is about."""

    NOISY = "noisy"
    BRIDGED = "bridged"
    SCALE = "scale"
    SWAPPED = "swapped"
    LATE_MARKERS = "late-markers"
    UNKNOWN_CUES = "unknown-cues"
    REPEATED_CUES = "repeated-cues"
    STALE = "stale"
    NOT_FINITE = "not-finite"
    REVERSED = "reversed"
    BELOW_CHANCE = "below-chance"
    ONE_SIDED = "one-sided"

    @property
    def spoils_signal(self) -> bool:
        """The signal is not the one that the model was made for."""
        return self in (AlertKind.NOISY, AlertKind.BRIDGED, AlertKind.SCALE, AlertKind.SWAPPED)


class Alert(Record):
    """Something that makes a run's results doubtful, with its likely cause and its cure."""

    kind: AlertKind
    time_s: float
    """On the sample clock."""
    channels: tuple[str, ...] = ()
    message: str


class ShownAlert(Alert):
    """An alert judged on what a blinded run has shown, which therefore tells nothing of a group."""
