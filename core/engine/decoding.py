"""The model in use, as new ones take over and channels are left out and taken back."""

from collections import deque

import numpy as np

from rolandic.core.decoding.model import Model
from rolandic.core.decoding.online.decoder import Decoder, DecoderOutput
from rolandic.core.decoding.online.lost_channel import without_channel
from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray, Vector
from rolandic.core.signal.hops import HOPS_PER_S, WINDOW_S, Hop
from rolandic.core.signal.stream import StreamInfo

_PRIMING_HOPS = 2 * HOPS_PER_S
"""A new decoder first hears this much of the past, so that it has an output at once."""


def check_fit(model: Model, info: StreamInfo) -> None:
    """Refuse a model that was made for another rate."""
    if abs(model.rate_hz - info.rate_hz) > 1e-6 * info.rate_hz:
        raise InputError(
            f'The model is for {model.rate_hz:g} Hz, but "{info.name}" runs at '
            f"{info.rate_hz:g} Hz. Calibrate on this stream, or calibrate the same recordings "
            "again with this amplifier's --profile."
        )


class Decoding:
    """Keeps the full model beside a decoder that may lack some of its channels."""

    def __init__(self, info: StreamInfo) -> None:
        self.decoder: Decoder | None = None
        self.full_model: Model | None = None
        """With all its channels, as it was before it adapted."""
        self.columns = info.pick(())
        """Where the decoder's channels stand among the signal channels."""
        self.substitutes: dict[str, Vector] = {}
        """For each channel that the decoder lacks, its weights on those."""
        self._info = info
        self._recent: deque[Hop] = deque(maxlen=_PRIMING_HOPS)
        self._shift = np.zeros(0)
        """How far doing without channels has moved the read-out's centre."""

    @property
    def reach(self) -> float:
        """How many samples back the longest window of a hop begins."""
        windows_s = self.decoder.windows_s if self.decoder else (WINDOW_S,)
        return max(windows_s) * self._info.rate_hz

    def model(self) -> Model | None:
        """Return the full model, with all that the decoder has learnt."""
        if not (self.decoder and self.full_model):
            return None
        adapted = self.decoder.model()
        readout = adapted.readout.replace(centre=adapted.readout.centre - self._shift)
        return self.full_model.model_copy(update={"readout": readout, "origin": adapted.origin})

    def use(self, model: Model, without: tuple[str, ...]) -> None:
        """Decode with `model` from the next hop on. If it is refused, nothing changes."""
        check_fit(model, self._info)
        self._shift = self._load(model, model, without)
        self.prime()

    def leave_out(self, labels: tuple[str, ...]) -> None:
        """Estimate these channels too, all or none. The window fills anew, unless it is primed."""
        if self.decoder and self.full_model and {*labels} & {*self.decoder.channels}:
            self._shift = self._shift + self._load(self.full_model, self.decoder.model(), labels)

    def prime(self) -> None:
        if self.decoder:
            self.decoder.restart()
            for hop in self._recent:
                self.decoder.push(hop.samples_uv.take(self.columns, axis=1))

    def restart(self) -> None:
        """Forget the signal, after a break in it."""
        self._recent.clear()
        self.prime()

    def push(self, hop: Hop) -> DecoderOutput | None:
        self._recent.append(hop)
        if self.decoder is None:
            return None
        return self.decoder.push(hop.samples_uv.take(self.columns, axis=1))

    def _load(self, full_model: Model, before: Model, without: tuple[str, ...]) -> FloatArray:
        """Decode with `before` less these channels, and return how far that moved its centre."""
        reduced = before
        for label in without:
            if label in reduced.channels:
                reduced = without_channel(reduced, label)
        self.columns = self._info.pick(reduced.channels)
        self.decoder, self.full_model = Decoder(reduced), full_model
        self.substitutes = reduced.substitutes
        return np.subtract(reduced.readout.centre, before.readout.centre)
