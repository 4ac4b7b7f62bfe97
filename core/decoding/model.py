"""The model: a whole resolved decoder as versioned JSON."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, NonNegativeInt, SerializeAsAny, model_validator

from rolandic.core.decoding.classes import class_positions
from rolandic.core.decoding.contract import RunningReadout, StoredReadout
from rolandic.core.decoding.covariance_readout import CovarianceReadout
from rolandic.core.decoding.description import describe_model
from rolandic.core.decoding.own.classifier import ClassifierReadout
from rolandic.core.decoding.own.network import NetworkReadout
from rolandic.core.decoding.readout import Readout
from rolandic.core.decoding.stored import VERSION, load_stored
from rolandic.core.decoding.svm import Svm
from rolandic.core.errors import InputError
from rolandic.core.files import write_new
from rolandic.core.record import Record
from rolandic.core.signal.arrays import FloatArray, Matrix, Vector
from rolandic.core.signal.features.registry import MissingFeature, StoredFeature
from rolandic.core.signal.filters import Preprocessing
from rolandic.core.signal.stream import MAX_RATE_HZ

_READOUTS: dict[str, type[StoredReadout]] = {
    "classifier": ClassifierReadout,
    "onnx": NetworkReadout,
    "linear": Readout,
    "covariance": CovarianceReadout,
}


def _by_kind(stored: object) -> object:
    if not isinstance(stored, dict):
        return stored
    if (kind := str(stored.get("kind", "linear"))) not in _READOUTS:
        raise ValueError(f'there is no read-out "{kind}"')
    return _READOUTS[kind].model_validate(stored)


class Origin(Record):
    """Where a model came from."""

    subject: str | None = None
    simulated: bool = False
    trained_on: tuple[str, ...] = ()
    """The fingerprints of the recordings that it, or its prior, has learnt from."""
    accuracy: float | None = None
    usable: bool | None = None
    """The verdict of the calibration that it comes from, if it comes from one."""
    proved_online: bool = False
    """It was surely above chance in a run, on trials that it had yet to learn from."""
    side: str | None = None
    """The one hand, if any, that its calibration cued, or that a patient first used it for."""
    calibration_trials: int = 0
    adapted_trials: int = 0

    @property
    def last_trained_on(self) -> str:
        return self.trained_on[-1] if self.trained_on else ""

    @property
    def labelled_trials(self) -> int:
        return self.calibration_trials + self.adapted_trials

    @property
    def proved(self) -> bool:
        """It has proved usable on its subject's own trials."""
        return bool(self.usable or self.proved_online)


class Model(Record):
    """A stored decoder: channels, preprocessing, features, any SVMs, and the read-out."""

    version: int = Field(default=VERSION, ge=VERSION, le=VERSION)
    decoder: str
    rate_hz: float = Field(gt=0, le=MAX_RATE_HZ)
    channels: tuple[str, ...] = Field(min_length=1)
    classes: tuple[str, ...] = Field(min_length=2)
    cue_labels: dict[str, str] = Field(default_factory=dict)
    """Marker label to class, as it was calibrated."""
    origin: Origin = Field(default_factory=Origin)
    preprocessing: Preprocessing
    features: tuple[StoredFeature, ...] = Field(min_length=1)
    selected: tuple[NonNegativeInt, ...] | None = Field(default=None, min_length=1)
    """Which of the features' values go on. None is all of them."""
    svms: tuple[Svm, ...] = ()
    readout: Annotated[SerializeAsAny[StoredReadout], BeforeValidator(_by_kind)]
    covariance: Matrix | None = None
    """Of `channels` in `covariance_band_hz`: their scale, and how to interpolate a lost one."""
    substitutes: dict[str, Vector] = Field(default_factory=dict)
    """For each channel that the features need and that was dropped, weights on `channels`."""
    held_out_rest: Vector | None = Field(default=None, min_length=2)
    """For rest against one movement: the calibration's control at rest, hop by hop."""

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        known, count = {*self.channels, *self.substitutes}, len(self.channels)
        if len(known) != count + len(self.substitutes) or len({*self.classes}) < len(self.classes):
            raise ValueError("a channel or a class is listed twice")
        if missing := {label for feature in self.features for label in feature.channels} - known:
            raise ValueError(f"a feature reads {min(missing)}, which is not among the channels")
        if any(len(weights) != count for weights in self.substitutes.values()) or (
            self.covariance is not None and np.shape(self.covariance) != (count, count)
        ):
            raise ValueError(f"the covariance and the substitutes must span {count} channels")
        if any(isinstance(feature, MissingFeature) for feature in self.features):
            return self
        n_values = sum(len(feature.names()) for feature in self.features)
        if self.selected:
            if max(self.selected) >= n_values:
                raise ValueError(f"there are only {n_values} values to select from")
            n_values = len(self.selected)
        if any(len(svm.centre) != n_values for svm in self.svms):
            raise ValueError(f"each SVM must take {n_values} features")
        self.readout.check(len(self.svms) or n_values, self.positions.shape[1])
        return self

    def __repr__(self) -> str:
        return describe_model(self)

    __str__ = __repr__

    @property
    def positions(self) -> FloatArray:
        """(classes, axes): the control value that each class asks for."""
        return class_positions(self.classes)

    @property
    def covariance_band_hz(self) -> tuple[float, float]:
        return covariance_band_hz(self.features[0].top_hz, self.rate_hz)

    def channel_covariance(self) -> FloatArray | None:
        """Return `covariance`. A model that began from the prior has its references instead."""
        if self.covariance:
            return np.array(self.covariance)
        readout, read = self.readout, self.features[0].channels
        if isinstance(readout, CovarianceReadout) and len(readout.references[0]) == len(read):
            rows = np.array([read.index(label) for label in self.channels])
            return np.asarray(np.sum(readout.references, axis=0)[rows[:, None], rows])
        return None

    def input_names(self) -> tuple[str, ...]:
        """Name what the read-out weighs."""
        names = [name for feature in self.features for name in feature.names()]
        kept = [names[i] for i in self.selected] if self.selected else names
        return self.readout.input_names([svm.name for svm in self.svms] or kept)

    def start_readout(self) -> RunningReadout:
        channels = self.features[0].channels
        missing = [i for i, label in enumerate(channels) if label in self.substitutes]
        return self.readout.start(self.positions, missing)

    def with_step(self, lms_step: float | None) -> "Model":
        if lms_step is None:
            return self
        readout = self.readout.model_copy(update={"step": lms_step})
        return self.model_copy(update={"readout": readout})

    def with_origin(self, **changes: object) -> "Model":
        origin = Origin.model_validate(self.origin.model_dump() | changes)
        return self.model_copy(update={"origin": origin})


def covariance_band_hz(top_hz: float, rate_hz: float) -> tuple[float, float]:
    """Return mu and beta, or high gamma for a first feature that reads up to there."""
    if top_hz >= 70:
        return top_hz - 30, top_hz
    return 8.0, 30.0 if rate_hz > 60 else 0.45 * rate_hz


def load_model(path: Path) -> Model:
    if path.suffix.lower() == ".onnx":
        raise InputError(
            f"{path} is a network, which does not state its channels, rate or classes. Make a "
            "model of it with `api.from_onnx`, save that with `api.save_model`, and give that file."
        )
    return load_stored(path, Model, made_by="calibrate")


def save_model(model: Model, path: Path, *, numbered: bool = False) -> Path:
    return write_new(path, (model.model_dump_json() + "\n").encode(), numbered=numbered)
