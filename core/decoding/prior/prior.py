"""The population prior: what tells classes apart in other people, as plain versioned JSON."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from rolandic.core.decoding.classes import class_positions
from rolandic.core.decoding.stored import VERSION, load_stored
from rolandic.core.decoding.training.tangent import Whitening
from rolandic.core.errors import InputError
from rolandic.core.files import write_new
from rolandic.core.record import Record
from rolandic.core.signal.arrays import FloatArray, Matrix
from rolandic.core.signal.features.feature import BandHz
from rolandic.core.signal.stream import ChannelKind, StreamInfo

NO_PRIOR = "none"


class PriorWeights(NamedTuple):
    """Tangent-space weights that owe nothing to this subject's labels."""

    band_hz: tuple[float, float]
    weights: FloatArray
    """(axes, channels, channels), on whitened channels."""


class Prior(Record):
    """A population's class covariances, which can be cut to any cap and know no sample rate."""

    version: int = Field(default=VERSION, ge=VERSION, le=VERSION)
    credit: str = ""
    """Whose data it was learnt from."""
    n_subjects: int = Field(ge=1)
    simulated: bool = False
    trained_on: tuple[str, ...]
    """The fingerprints of the recordings."""
    classes: tuple[str, ...] = Field(min_length=2)
    band_hz: BandHz
    channels: tuple[str, ...] = Field(min_length=2)
    covariance: Matrix
    """Of an average person, in the band and at an arbitrary scale."""
    departures: tuple[Matrix, ...]
    """For each class, how its covariance departs from that."""

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        size, count = len(self.channels), len(self.classes)
        if len({*self.channels}) < size or len({*self.classes}) < count:
            raise ValueError("a channel or a class is listed twice")
        matrices = (self.covariance, *self.departures)
        if len(matrices) != count + 1 or any(
            len(matrix) != size or any(len(row) != size for row in matrix) for matrix in matrices
        ):
            raise ValueError(f"it must have a covariance and {count} departures, {size} by {size}")
        if np.abs(matrices).max() > 1e12 or np.linalg.eigvalsh(self.covariance)[0] <= 0:
            raise ValueError("its covariance is not one")
        return self

    def mismatch(self, info: StreamInfo, channels: Sequence[str], classes: Sequence[str]) -> str:
        """Return why it says nothing of these classes on these channels, or else ""."""
        if not {*classes} <= {*self.classes}:
            return f"it is for {' against '.join(self.classes)}"
        if self.simulated and not info.simulated:
            return "it comes from simulated subjects, and this signal does not"
        if not info.labelled or any(c.kind is ChannelKind.ECOG for c in info.channels):
            return "it is for named scalp electrodes"
        if len({*channels} & {*self.channels}) < 2:
            return "it knows fewer than two of the electrodes"
        if self.band_hz[1] >= info.rate_hz / 2:
            return f"{info.rate_hz:g} Hz is too slow for its band"
        return ""

    def prior_weights(self, channels: Sequence[str], classes: Sequence[str]) -> PriorWeights:
        """Derive the weights anew for `channels`. One that the prior does not know gets none."""
        theirs, ours = self._shared(channels)
        whitening = Whitening.of(np.array(self.covariance)[theirs])
        departures = [np.array(self.departures[self.classes.index(c)])[theirs] for c in classes]
        contrasts = np.tensordot(class_positions(classes).T, departures, 1)
        weights = np.zeros((len(contrasts), len(channels), len(channels)))
        weights[:, ours[0], ours[1]] = whitening.unrotate(whitening.whiten(contrasts))
        return PriorWeights(self.band_hz, weights)

    def covariance_on(self, channels: Sequence[str]) -> FloatArray:
        """Return the average person's on `channels`, all of which the prior knows."""
        return np.asarray(np.array(self.covariance)[self._shared(channels)[0]])

    def _shared(self, channels: Sequence[str]) -> tuple[tuple[np.ndarray, ...], ...]:
        ours = [i for i, label in enumerate(channels) if label in self.channels]
        theirs = [self.channels.index(channels[i]) for i in ours]
        return np.ix_(theirs, theirs), np.ix_(ours, ours)


def load_prior(path: str | None = None, classes: Sequence[str] = ()) -> Prior:
    """Read a prior: by default the shipped one for `classes`, or else for left against right."""
    if path is None:
        name = "fist.json" if len(classes) == 2 and "rest" in classes else "prior.json"
        path = str(Path(__file__).with_name(name))
    if path.lower() == NO_PRIOR:
        raise InputError('`prior="none"` leaves nothing to start from. Calibrate, or omit it.')
    return load_stored(Path(path), Prior, made_by="prior")


def save_prior(prior: Prior, path: Path) -> Path:
    return write_new(path, (prior.model_dump_json() + "\n").encode())
