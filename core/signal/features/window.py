"""The window itself as a feature, for a classifier or a network that finds its own features."""

from typing import ClassVar

from pydantic import Field

from rolandic.core.errors import InputError
from rolandic.core.signal.features.csp import ORDER
from rolandic.core.signal.features.feature import BandHz, Feature, Measure, Stage
from rolandic.core.signal.filters import SosFilter, bandpass
from rolandic.core.signal.hops import to_samples

MAX_WINDOW_VALUES = 1 << 19


class Window(Feature):
    """The samples of each channel in turn, after a causal Butterworth band-pass if there is one."""

    decimated: ClassVar[bool] = False
    """A user's model may have been told the stream's rate, so it gets that rate."""

    kind: str = "window"
    band_hz: BandHz | None = None
    n_samples: int = Field(ge=1, le=MAX_WINDOW_VALUES)

    @classmethod
    def of(
        cls,
        channels: tuple[str, ...],
        rate_hz: float,
        window_s: float,
        band_hz: tuple[float, float] | None,
    ) -> "Window":
        n_samples = to_samples(window_s, rate_hz)
        if len(channels) * n_samples > MAX_WINDOW_VALUES:
            raise InputError(
                f"A window of {len(channels)} channels by {n_samples} samples is over the limit of "
                f"{MAX_WINDOW_VALUES} values. Give fewer `channels=`, or a shorter `window_s=`."
            )
        return cls(channels=channels, window_s=window_s, band_hz=band_hz, n_samples=n_samples)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.signals), self.n_samples

    @property
    def top_hz(self) -> float:
        """With no band, 0.4 of the rate: the mains' harmonics are notched up to there."""
        return self.band_hz[1] if self.band_hz else 0.4 * self.n_samples / self.window_s

    def names(self) -> tuple[str, ...]:
        return tuple(f"{label}[{n}]" for label in self.signals for n in range(self.n_samples))

    def stage(self, rate_hz: float) -> Stage | None:
        if self.band_hz is None:
            return None
        return SosFilter(bandpass(self.band_hz, ORDER, rate_hz), len(self.signals))

    def measure(self, rate_hz: float) -> Measure:
        return lambda window: window.T
