"""The decoders `manual:C3@12+C4@12`: spectral features picked by hand from the r² map."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rolandic.core.decoding.contract import DecoderSettings
from rolandic.core.decoding.readout import fit_readout
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.electrodes import common_reference
from rolandic.core.decoding.training.trainer import FittedDecoder, refuse_bands
from rolandic.core.errors import InputError
from rolandic.core.scoring.r_squared import r_squared, r_squared_threshold
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.features.fft import Fft
from rolandic.core.signal.spatial import derive
from rolandic.core.signal.stream import ChannelKind

_PREFIX = "manual:"
_CELL = re.compile(r"\s*([^@]+?)\s*@\s*(\d{1,4}(?:\.\d+)?)\s*(?:\+|$)")
_RHYTHMS_HZ, _WITH_GAMMA_HZ = range(2, 41), range(2, 171, 2)
HIGH_GAMMA_HZ = (70.0, 170.0)


class Cell(NamedTuple):
    """A cell of the r² map: an electrode, and the centre of a band about 4 Hz wide."""

    electrode: str
    centre_hz: float


class CellMap(NamedTuple):
    """The r² map: how well each cell, as this decoder's feature, separates the classes."""

    channels: tuple[str, ...]
    freqs_hz: tuple[float, ...]
    means: FloatArray
    """(trials, channels, freqs): the log amplitude, averaged over a trial's scored hops."""
    r2: FloatArray
    """(channels, freqs). Of two classes it is positive if the second has less power."""
    threshold: float
    """The 95th percentile of the map's peak under shuffled labels."""

    @classmethod
    def of(cls, data: CuedData, window_s: float | None = None, *, gamma: bool = False) -> "CellMap":
        """It reaches high gamma for ECoG, or with `gamma`."""
        is_ecog = any(channel.kind is ChannelKind.ECOG for channel in data.info.channels)
        wanted_hz = _WITH_GAMMA_HZ if is_ecog or gamma else _RHYTHMS_HZ
        rate_hz, labels = data.info.rate_hz, data.labels
        freqs_hz = tuple(float(f) for f in wanted_hz if f <= 0.45 * rate_hz)
        # A decoder's signal is decimated as far as its cells allow, and that delays it.
        alike = groupby(freqs_hz, lambda f: data.preprocessing.branch(rate_hz, f).factor)
        means = np.dstack([_trial_means(data, [*some], window_s) for _, some in alike])
        threshold = r_squared_threshold(means, labels)
        return cls(data.channels, freqs_hz, means, r_squared(means, labels), threshold)


def is_manual(decoder: str) -> bool:
    return decoder.startswith(_PREFIX)


def manual_decoder(cells: Iterable[Cell]) -> str:
    return _PREFIX + "+".join(f"{electrode}@{centre_hz:g}" for electrode, centre_hz in cells)


def cells_of(decoder: str) -> list[Cell]:
    text = decoder.removeprefix(_PREFIX)
    cells = [Cell(electrode, float(centre)) for electrode, centre in _CELL.findall(text)]
    if not cells or _CELL.sub("", text) or min(cell.centre_hz for cell in cells) < 1:
        raise InputError(
            f'"{decoder}" does not list electrodes, each with a frequency of 1 Hz or more. '
            f"Write it like {_PREFIX}C3@12+C4@12."
        )
    return cells


class ManualTrainer:
    """The trainer of chosen cells, whose log amplitudes go straight into the read-out."""

    def __init__(self, cells: Sequence[Cell], data: CuedData, settings: DecoderSettings) -> None:
        refuse_bands(settings)
        columns = data.info.pick([cell.electrode for cell in cells], needed_by="The decoder")
        named = [data.channels[column] for column in columns]
        electrodes, freqs_hz = list(dict.fromkeys(named)), sorted({c.centre_hz for c in cells})
        places = (
            electrodes.index(electrode) * len(freqs_hz) + freqs_hz.index(cell.centre_hz)
            for electrode, cell in zip(named, cells, strict=True)
        )
        self._data, self._selected = data, tuple(sorted(set(places)))
        self._feature = settings.windowed(_spectrum(data, electrodes, freqs_hz))
        self._values = [trial[:, self._selected] for trial in data.values([self._feature])]

    def fit(self, trials: IntArray, labels: IntArray) -> FittedDecoder:
        readout = fit_readout([self._values[i] for i in trials], labels, self._data.positions)
        inputs = self._values.__getitem__
        return FittedDecoder((self._feature,), readout, inputs, selected=self._selected)

    def passes_threshold(self, among: CellMap) -> bool:
        """Whether a cell passes the map's family-wise threshold, which allows for selection."""
        means = np.array([trial.mean(axis=0) for trial in self._values])
        return bool(np.abs(r_squared(means, self._data.labels)).max() > among.threshold)


def _trial_means(data: CuedData, freqs_hz: Sequence[float], window_s: float | None) -> FloatArray:
    feature = _spectrum(data, data.channels, freqs_hz).replace(window_s=window_s)
    measure = feature.measure(data.chain(feature).rate_hz)
    means = [trial.measured(measure).mean(axis=0) for trial in data.signals(feature)]
    return np.reshape(means, (len(means), len(data.channels), -1))


def _spectrum(data: CuedData, electrodes: Sequence[str], freqs_hz: Sequence[float]) -> Fft:
    reference = common_reference(data.channels)
    channels, spatial = derive("car" if reference else "none", electrodes, reference)
    return Fft(channels=channels, spatial=spatial, centres_hz=freqs_hz, log=True)
