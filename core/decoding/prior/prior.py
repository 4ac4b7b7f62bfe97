"""The population prior: what tells classes apart in other people, as plain versioned JSON."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from rolandic.core.decoding.classes import class_positions
from rolandic.core.decoding.recentring import map_eigenvalues
from rolandic.core.decoding.stored import VERSION, load_stored
from rolandic.core.errors import InputError
from rolandic.core.files import write_new
from rolandic.core.record import Record
from rolandic.core.signal.arrays import FloatArray, Matrix
from rolandic.core.signal.features.feature import BandHz
from rolandic.core.signal.spatial import grid_place
from rolandic.core.signal.stream import ChannelKind, StreamInfo

NO_PRIOR = "none"
BandWeights = dict[tuple[float, float], FloatArray]
"""For each band, (axes, channels, channels): weights on the re-centred covariance."""


class PriorBand(Record):
    """A population's class covariances in one band."""

    band_hz: BandHz
    covariance: Matrix
    """Of an average person, at an arbitrary scale."""
    departures: tuple[Matrix, ...]
    """For each class, how its covariance departs from that."""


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
    channels: tuple[str, ...] = Field(min_length=2)
    bands: tuple[PriorBand, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        size, count = len(self.channels), len(self.classes)
        if len({*self.channels}) < size or len({*self.classes}) < count:
            raise ValueError("a channel or a class is listed twice")
        for band in self.bands:
            matrices = (band.covariance, *band.departures)
            lengths = {len(row) for matrix in matrices for row in (matrix, *matrix)}
            if len(matrices) != count + 1 or lengths != {size}:
                raise ValueError(
                    f"it must have a covariance and {count} departures, {size} by {size}"
                )
            if np.abs(matrices).max() > 1e12 or np.linalg.eigvalsh(band.covariance)[0] <= 0:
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
        if min(band.band_hz[1] for band in self.bands) >= info.rate_hz / 2:
            return f"{info.rate_hz:g} Hz is too slow for its bands"
        return ""

    def on(self, channels: Sequence[str]) -> "Prior":
        """Return it on those of `channels` that it knows, in their order."""
        known = [label for label in channels if label in self.channels]
        rows = np.array([self.channels.index(label) for label in known])
        bands = [
            band.replace(
                covariance=np.array(band.covariance)[rows[:, None], rows],
                departures=np.array(band.departures)[:, rows[:, None], rows],
            )
            for band in self.bands
        ]
        return self.replace(channels=known, bands=bands)

    def weights(self, channels: Sequence[str], classes: Sequence[str]) -> BandWeights:
        """Derive the weights anew for `channels`. One that the prior does not know gets none."""
        rows = np.flatnonzero([label in self.channels for label in channels])
        if len(rows) < 2:
            return {}
        cut, positions, weights = self.on(channels), class_positions(classes), {}
        mirror = _mirror(cut.channels) if {*classes} == {"left", "right"} else None
        for band in cut.bands:
            departures = [band.departures[self.classes.index(name)] for name in classes]
            whitener = map_eigenvalues(np.array(band.covariance), lambda powers: powers**-0.5)
            known = whitener @ np.tensordot(positions.T, departures, 1) @ whitener
            if mirror:  # What is common to both hemispheres is the luck of a small cohort.
                known = (known - known[:, mirror][:, :, mirror]) / 2
            weights[band.band_hz] = np.zeros((len(known), len(channels), len(channels)))
            weights[band.band_hz][:, rows[:, None], rows] = known
        return weights


def _mirror(channels: Sequence[str]) -> list[int] | None:
    """Return where each electrode's twin on the other side is, or None if one has none."""
    places = [grid_place(label) for label in channels]
    twins = [place and (place[0], -place[1]) for place in places]
    if None in places or {*twins} != {*places} or twins == places:
        return None
    return [places.index(twin) for twin in twins]


def one_handed(fist: Prior, hands: Prior, side: str, name: str) -> Prior:
    """Return the prior of rest against the hand of one `side`, with `name` as its class.

    One hand's covariance is that of either fist, plus half of what tells it from the other hand.
    Both priors must have the same channels and bands.
    """
    bands = []
    for either, sided in zip(fist.bands, hands.bands, strict=True):
        shift = np.array(sided.departures[hands.classes.index(side)]) / 2
        rest, moving = np.array(either.departures)
        bands.append(either.replace(departures=[rest - shift, moving + shift]))
    return fist.replace(classes=("rest", name), bands=bands)


def load_prior(
    path: str | None = None, classes: Sequence[str] = (), side: str | None = None
) -> Prior:
    """Read a prior: by default the shipped one for `classes`, or else for left against right.

    `side` is the hand that makes the class `fist`, if that is known.
    """
    if path is None:
        against_rest = len(classes) == 2 and "rest" in classes
        path = str(Path(__file__).with_name("fist.json" if against_rest else "prior.json"))
        name = next((name for name in classes if name != "rest"), "")
        hand = side if name == "fist" else name
        if against_rest and hand in ("left", "right"):
            return one_handed(load_prior(path), load_prior(), hand, name)
    if path.lower() == NO_PRIOR:
        raise InputError('`prior="none"` leaves nothing to start from. Calibrate, or omit it.')
    return load_stored(Path(path), Prior, made_by="prior")


def save_prior(prior: Prior, path: Path) -> Path:
    return write_new(path, (prior.model_dump_json() + "\n").encode())
