"""The run's decoder, as new models take over and channels are excluded and restored."""

from collections import deque
from dataclasses import replace

import numpy as np

from rolandic.core.decoding.model import Model
from rolandic.core.decoding.online.decoder import Decoder, DecoderOutput, without_channel
from rolandic.core.decoding.online.learner import Learner
from rolandic.core.decoding.own.network import NetworkReadout
from rolandic.core.decoding.readout import Readout
from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray, Vector
from rolandic.core.signal.hops import HOPS_PER_S, WINDOW_S, Hop
from rolandic.core.signal.spatial import Mixer
from rolandic.core.signal.stream import StreamInfo

_PRIMING_HOPS = 2 * HOPS_PER_S
"""A new decoder is primed with this much past signal, so that it has an output at once."""


def check_fit(model: Model, info: StreamInfo) -> None:
    """Refuse a model that was made for another rate."""
    if abs(model.rate_hz - info.rate_hz) > 1e-6 * info.rate_hz:
        cure = (
            f"Set the amplifier to {model.rate_hz:g} Hz, or resample the recording, or train the "
            f"network again at {info.rate_hz:g} Hz."
            if isinstance(model.readout, NetworkReadout)
            else "Calibrate on this stream, or calibrate the same recordings again with this "
            "amplifier's `profile=`."
        )
        raise InputError(
            f'The model is for {model.rate_hz:g} Hz, but "{info.name}" runs at '
            f"{info.rate_hz:g} Hz. {cure}"
        )


class Decoding:
    """Keeps the full model beside a decoder that may lack some of its channels."""

    def __init__(self, info: StreamInfo, lms_step: float | None = None) -> None:
        self.decoder: Decoder | None = None
        self.full_model: Model | None = None
        """The model with all its channels, before adaptation."""
        self.columns = info.pick(())
        """Where the decoder's channels stand among the signal channels."""
        self.substitutes: dict[str, Vector] = {}
        """For each excluded channel, its regression weights on the decoder's channels."""
        self._info, self._lms_step = info, lms_step
        self._recent: deque[Hop] = deque(maxlen=_PRIMING_HOPS)
        self._shift = np.zeros(0)
        """The shift of the read-out's centre that excluding channels has caused."""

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
        if isinstance(readout := adapted.readout, Readout):
            readout = readout.replace(centre=readout.centre - self._shift)
        model = self.full_model.model_copy(update={"readout": readout, "origin": adapted.origin})
        return model.with_step(self.full_model.readout.step)  # The run's own step ends with it.

    def use(self, model: Model, without: tuple[str, ...]) -> None:
        """Decode with `model` from the next hop on. If it is refused, nothing changes."""
        check_fit(model, self._info)
        self._shift = self._load(model, model.with_step(self._lms_step), without)
        self.prime()

    def leave_out(self, labels: tuple[str, ...]) -> None:
        """Interpolate these channels too, all or none. The window refills, unless it is primed."""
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
        if isinstance(reduced.readout, Readout) and isinstance(before.readout, Readout):
            return np.subtract(reduced.readout.centre, before.readout.centre)
        return np.zeros(0)


class Exclusions:
    """Excludes channels, the operator's and noisy ones, from the decoder but not from its model.

    A learner gets interpolated signal in their place. Before its first model there is nothing to
    interpolate with, and then it drops the channel, as a calibration would.
    """

    def __init__(self, decoding: Decoding, learner: Learner | None) -> None:
        self.by_operator: tuple[str, ...] = ()
        self.noisy: tuple[str, ...] = ()
        self._decoding = decoding
        self._learner = learner

    @property
    def labels(self) -> tuple[str, ...]:
        """All excluded channels, including those that the model was saved without."""
        full_model = self._decoding.full_model
        saved = full_model.substitutes if full_model else ()
        return tuple(dict.fromkeys((*saved, *self.by_operator, *self.noisy)))

    @property
    def watched(self) -> tuple[str, ...]:
        """The channels that are in use, or will be again once they are steady."""
        if full_model := self._decoding.full_model:
            return tuple(label for label in full_model.channels if label not in self.by_operator)
        coming = self._learner.channels if self._learner else ()
        return tuple(label for label in coming if label not in self.labels)

    def start(self, model: Model | None, without: tuple[str, ...]) -> None:
        self.by_operator = without
        if model:
            self.use(model)
        self._leave_out(without)

    def use(self, model: Model) -> None:
        noisy = tuple(label for label in self.noisy if label in model.channels)
        self._decoding.use(model, (*self.by_operator, *noisy))
        self.noisy = noisy

    def exclude(self, label: str) -> None:
        """Exclude a channel for the operator. If the model refuses, nothing changes."""
        self._leave_out((label,))
        self.by_operator = tuple(dict.fromkeys((*self.by_operator, label)))
        self.noisy = tuple(other for other in self.noisy if other != label)

    def exclude_noisy(self, noisy: tuple[str, ...]) -> bool:
        """Exclude all these noisy channels for now, and return whether that was possible."""
        if not noisy or 2 * len(noisy) > len(self.watched):
            return False
        try:
            self._leave_out(noisy)
        except InputError:
            return False
        self.noisy += noisy
        self._decoding.prime()
        return True

    def restore(self, steady: tuple[str, ...]) -> bool:
        """Use these channels again, and return whether that changes anything."""
        if not ({*steady} & {*self.noisy} and (model := self._decoding.model())):
            return False
        self.noisy = tuple(label for label in self.noisy if label not in steady)
        self.use(model)
        return True

    def _leave_out(self, labels: tuple[str, ...]) -> None:
        self._decoding.leave_out(labels)
        full_model = self._decoding.full_model
        for label in labels:
            if self._learner and not (full_model and label in full_model.channels):
                self._learner.drop_channel(label)


class ChannelImputer:
    """Interpolates excluded channels from the others, for the learner.

    So the learner's models keep those channels, and learn nothing from their real samples.
    """

    def __init__(self, info: StreamInfo, decoding: Decoding) -> None:
        self._info = info
        self._decoding = decoding
        self._substitutes = decoding.substitutes
        self._estimates: Mixer | None = None
        self._estimated = info.pick(())
        self._offsets_uv = np.zeros(len(info.signal_columns))
        self._last_uv = self._offsets_uv

    def push(self, hop: Hop) -> Hop:
        switched = self._switch() if self._decoding.substitutes is not self._substitutes else []
        samples_uv = hop.samples_uv + self._offsets_uv
        if self._estimates:
            estimates_uv = self._estimates.push(hop.samples_uv.take(self._decoding.columns, axis=1))
            samples_uv[:, self._estimated] = estimates_uv + self._offsets_uv[self._estimated]
        if switched:
            # A channel and its estimate may lie millivolts apart, and a step would ring for long.
            steps_uv = self._last_uv[switched] - samples_uv[0, switched]
            self._offsets_uv[switched] += steps_uv
            samples_uv[:, switched] += steps_uv
        self._last_uv = samples_uv[-1]
        return replace(hop, samples_uv=samples_uv)

    def _switch(self) -> list[int]:
        """Take the decoder's new estimates, and return the columns whose source changes."""
        before, self._substitutes = self._estimated, self._decoding.substitutes
        labels = [label for label in self._substitutes if label in self._info.signal_labels]
        weights = tuple(self._substitutes[label] for label in labels)
        self._estimated = self._info.pick(labels)
        self._estimates = Mixer(weights) if weights else None
        return sorted({*before.tolist(), *self._estimated.tolist()})
