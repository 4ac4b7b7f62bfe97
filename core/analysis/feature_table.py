"""One feature of a whole recording, hop by hop, as the engine would compute it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rolandic.core.analysis.class_analysis import likely_classes
from rolandic.core.calibration.cued import read_cued
from rolandic.core.calibration.segments import recording_hops
from rolandic.core.decoding.methods.auto import bands_for
from rolandic.core.decoding.methods.csp import BANDS_HZ, covariance, csp_feature, fit_filters
from rolandic.core.decoding.methods.registry import LAPLACIAN_ELECTRODES
from rolandic.core.decoding.model import Model
from rolandic.core.decoding.training.electrodes import motor_strip, sensorimotor
from rolandic.core.errors import InputError
from rolandic.core.io.marks import marked_windows
from rolandic.core.io.recording import Recording
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.chain import FeatureStream
from rolandic.core.signal.features.covariance import Covariance
from rolandic.core.signal.features.csp import BandPass, Csp
from rolandic.core.signal.features.feature import Feature, PairFeature
from rolandic.core.signal.features.fft import PairSpectrum
from rolandic.core.signal.features.piv import Piv
from rolandic.core.signal.features.plv import GRID, Plf, grid_pairs
from rolandic.core.signal.features.registry import FEATURES
from rolandic.core.signal.filters import RAW, Preprocessing
from rolandic.core.signal.hops import WINDOW_S, HopCutter
from rolandic.core.signal.spatial import DERIVATIONS, derive, references
from rolandic.core.store.store import refuse_blinded


@dataclass(frozen=True)
class FeatureTable:
    """A feature at every hop of a recording. It is measured as it is read, and never held whole."""

    recording: Recording
    feature: Feature
    preprocessing: Preprocessing | None = None
    """None is the default for the recording."""

    def hops(self) -> Iterator[tuple[int, FloatArray]]:
        """Yield the row before which each window ends, and its values.

        No window spans a break. One that overlaps a marked span is NaN.
        """
        info, feature = self.recording.info, self.feature
        columns = info.pick(feature.channels, needed_by="The feature")
        preprocessing = self.preprocessing or Preprocessing.for_stream(info)
        stream = FeatureStream([feature], feature.channels, info.rate_hz, preprocessing)
        bridged, cutter = 0, HopCutter(info)
        is_marked = marked_windows(self.recording, cutter)
        for hop in recording_hops(self.recording, cutter):
            if hop.restarts:
                stream.restart()
            bridged += hop.bridged
            if measured := stream.push(hop.samples_uv.take(columns, axis=1)):
                is_bad = is_marked(hop.end_sample, feature.window_s)
                yield hop.end_sample - bridged, measured[0] * np.nan if is_bad else measured[0]


def feature_table(
    recording: Recording,
    name: str,
    *,
    channels: Sequence[str] | None = None,
    spatial: str = "none",
    raw: bool = False,
    classes: str | None = None,
    model: Model | None = None,
) -> FeatureTable:
    """Choose the feature `name` with its default settings, or with those that `model` has."""
    refuse_blinded(recording)
    if model:
        if channels or spatial != "none":
            raise InputError("A model fixes the channels. Leave out `channels=` and `spatial=`.")
        return FeatureTable(
            recording, _model_feature(model, name), RAW if raw else model.preprocessing
        )
    if name not in FEATURES and name != "csp:high":
        raise InputError(f'There is no feature "{name}". Use {", ".join(FEATURES)} or csp:high.')
    kind, named = FEATURES[name.removesuffix(":high")], _named_channels(recording, channels or ())
    bad = {*recording.marked_bad} - {*named}
    if not (available := tuple(c for c in recording.info.signal_labels if c not in bad)):
        raise InputError(f"Every channel of {recording.path.name} is marked as bad. Unmark some.")
    centres = named or _default_channels(kind, spatial, available)
    read, spatial_filter = derive(spatial, centres, available)
    settings: dict[str, object] = {"kind": name, "channels": read, "spatial": spatial_filter}
    if issubclass(kind, PairFeature) and len(centres) < 2:
        raise InputError(f"{name} compares pairs. Give two or more with `channels=`.")
    if kind is Plf and centres == GRID and spatial != "bipolar":
        settings["pairs"] = grid_pairs()
    if kind is Covariance:
        settings["bands_hz"] = bands_for(recording.info)
    if kind is Csp:
        band_hz = BANDS_HZ["low" if name == "csp" else "high"]
        classes = classes or likely_classes(recording, only_pair=True)
        data = read_cued([recording], classes, find_artefacts=False)
        if len(set(data.labels)) < 2:
            raise InputError(
                "CSP needs trials of two classes. Correct `classes=`, or give `model=`."
            )
        mixing = np.array(spatial_filter.weights) if spatial_filter else np.eye(len(read))
        signals = data.signals(BandPass(channels=read, band_hz=band_hz))
        trials = [covariance(signal.samples @ mixing.T) for signal in signals]
        filters = fit_filters(np.array(trials), data.labels) @ mixing
        feature: Feature = csp_feature(read, band_hz, filters, WINDOW_S)
    else:
        feature = kind.model_validate(settings)
    return FeatureTable(recording, feature, RAW if raw else None)


def _model_feature(model: Model, name: str) -> Feature:
    for feature in model.features:
        if feature.kind == name.partition(":")[0]:
            return feature
    kinds = " or ".join(feature.kind for feature in model.features)
    raise InputError(f'The model has no feature "{name}". Use {kinds}, or another model.')


def _named_channels(recording: Recording, channels: Sequence[str]) -> tuple[str, ...]:
    columns = recording.info.pick(channels, needed_by="`channels=`")
    return tuple(dict.fromkeys(recording.info.signal_labels[column] for column in columns))


def _default_channels(
    kind: type[Feature], spatial: str, available: tuple[str, ...]
) -> tuple[str, ...]:
    """Return every channel that the filter can serve, or the paper's own for a heavy feature."""
    if kind is Covariance:
        return motor_strip(available)
    if kind is Csp:
        return sensorimotor(available)
    own = GRID if kind is Plf else LAPLACIAN_ELECTRODES
    if issubclass(kind, PairSpectrum | Piv | Plf) and set(own) <= set(available):
        return own
    if spatial in DERIVATIONS:
        return tuple(c for c in available if references(spatial, c, available)) or available
    return available
