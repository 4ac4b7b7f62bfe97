"""`noisy`: an electrode has come loose."""

from collections.abc import Iterable, Sequence

from rolandic.core.engine.alerts.levels import Levels
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.alert import Alert, AlertKind

REFERENCE = "the reference"
_BORDERLINE = 0.4
_NOISY_HOPS = 2.4 * HOPS_PER_S
"""Longer than most swallows and frowns."""
_FORGETTING = 0.25
"""A quiet hop undoes this much of a loud one, so a contact that comes and goes is named too."""
_STEADY_HOPS = 5 * HOPS_PER_S


class NoiseDetector:
    """Says which channels are loud now, and which have been so for long enough to be noisy."""

    def __init__(self) -> None:
        self.loud: tuple[str, ...] = ()
        self.borderline: tuple[str, ...] = ()
        """Those that are loud, or well on the way."""
        self._evidence: dict[str, float] = {}
        self._hops_to_wait: dict[str, int] = {}
        self._times_noisy: dict[str, int] = {}

    @property
    def noisy(self) -> tuple[str, ...]:
        return tuple(self._hops_to_wait)

    def push(self, labels: Sequence[str], levels: Levels, n_hops: int) -> tuple[str, ...]:
        """Take the levels of some hops, and return the channels that they make noisy."""
        self.loud = self.borderline = ()
        noise = [*levels.noise.tolist(), levels.reference_noise]
        if max(noise) > _BORDERLINE:
            named = list(zip((*labels, REFERENCE), noise, strict=True))
            self.borderline = tuple(label for label, level in named if level > _BORDERLINE)
            self.loud = tuple(label for label, level in named if level > 1)
        for label in self._hops_to_wait:
            self._hops_to_wait[label] -= n_hops
        self.unsettle(self.loud)
        return self._weigh(n_hops) if self.loud or self._evidence else ()

    def insist(self, label: str) -> None:
        """Take a channel for noisy, though it is loud only now and then."""
        self._evidence[label] = 2 * _NOISY_HOPS

    def unsettle(self, labels: Iterable[str]) -> None:
        """Make those of these channels that are noisy wait anew, twice as long for each relapse."""
        for label in labels:
            if label in self._hops_to_wait:
                self._hops_to_wait[label] = _STEADY_HOPS << (self._times_noisy[label] - 1)

    def release_steady(self) -> tuple[str, ...]:
        """Return the noisy channels that have become steady, which are then noisy no more."""
        steady = tuple(label for label, hops in self._hops_to_wait.items() if hops <= 0)
        for label in steady:
            del self._hops_to_wait[label]
        return steady

    def _weigh(self, n_hops: int) -> tuple[str, ...]:
        evidence = {
            label: self._evidence.get(label, 0.0)
            + n_hops * (1 if label in self.loud else -_FORGETTING)
            for label in (*self._evidence, *self.loud)
            if label not in self._hops_to_wait
        }
        found: tuple[str, ...] = ()
        if max(evidence.values(), default=0) >= _NOISY_HOPS:
            # Electrodes that came loose together make one alert.
            found = tuple(label for label, hops in evidence.items() if hops >= _NOISY_HOPS / 2)
        for label in found:
            self._times_noisy[label] = self._times_noisy.get(label, 0) + 1
            self._hops_to_wait[label] = 0
        self.unsettle(found)
        self._evidence = {c: hops for c, hops in evidence.items() if hops > 0 and c not in found}
        return found


def noisy_alert(time_s: float, noisy: Sequence[str]) -> Alert:
    message = (
        f"There is much noise on {', '.join(noisy)}. An electrode may be loose or wrongly wired: "
        "press it down, add gel and check its lead. "
        "If the contact is good, ask the subject to relax the jaw and neck."
    )
    channels = tuple(label for label in noisy if label != REFERENCE)
    return Alert(kind=AlertKind.NOISY, time_s=time_s, channels=channels, message=message)
