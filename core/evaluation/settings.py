"""The settings of an evaluation, and of each decoder in it."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import field_validator

from rolandic.core.calibration.calibration import CalibrationSettings, check_settings
from rolandic.core.decoding.adaptation import Adapt
from rolandic.core.decoding.classes import classes_text
from rolandic.core.decoding.model import Model, load_model
from rolandic.core.decoding.prior.prior import NO_PRIOR, load_prior
from rolandic.core.errors import InputError
from rolandic.core.plugins import load_plugins
from rolandic.core.record import Record, refuse_unknown
from rolandic.core.session.initial_model import PRIOR
from rolandic.core.session.settings import RunSettings
from rolandic.core.setting import Interval, Setting, setting, settings_in, with_values
from rolandic.core.signal.stream import StreamOverrides

AUTO = "auto"
_OF_FITTING = ("window_s", "band_hz")
"""The settings that only a decoder that is calibrated can take."""
_OWN_SETTING = re.compile(r"(?:^|\s+)([a-z][a-z_-]*)=(\S+)$")


class EvaluationSettings(Record):
    """Which trials there are, and which of them are scored. It is the same for every decoder."""

    classes: str | None = CalibrationSettings.model_fields["classes"]  # type: ignore[assignment]
    calibration_trials: int | None = setting(
        None,
        "Calibration trials",
        "How many of each subject's first trials calibrate. Only the later ones are scored. "
        "Default: half, or none if no decoder is calibrated.",
        metavar="N",
        ge=0,
    )
    interval_s: Interval = CalibrationSettings.model_fields["interval_s"]  # type: ignore[assignment]
    subject_pattern: str | None = setting(
        None, "Subject pattern", "Finds the subject in a file's name.", metavar="REGEX"
    )
    plugins: tuple[Path, ...] = RunSettings.model_fields["plugins"]  # type: ignore[assignment]
    overrides: StreamOverrides = StreamOverrides()

    @field_validator("classes", mode="before")
    @classmethod
    def _as_text(cls, classes: object) -> object:
        return classes_text(classes)


class _Adaptation(Record):
    adapt: Adapt = RunSettings.model_fields["adapt"]  # type: ignore[assignment]


@dataclass(frozen=True)
class Candidate:
    """A decoder under evaluation: calibrated on each subject, from the prior, or a given model."""

    name: str
    settings: CalibrationSettings
    adapt: Adapt
    start: Model | str | None = None
    """A model, or `PRIOR`. None if it is calibrated."""

    @property
    def uses_prior(self) -> bool:
        is_auto = self.start is None and self.settings.decoder == AUTO
        return self.start == PRIOR or (is_auto and (self.settings.prior or "").lower() != NO_PRIOR)


def candidate_settings() -> dict[str, Setting]:
    """Return the settings that may be given for all decoders, or for one."""
    names = (*_OF_FITTING, "lms_step", "channels", "without", "prior")
    fitting = settings_in(CalibrationSettings)
    return settings_in(_Adaptation) | {name: fitting[name] for name in names}


def evaluation_settings() -> dict[str, Setting]:
    return settings_in(EvaluationSettings) | candidate_settings()


def parse_evaluation(
    decoders: Mapping[str, Any] | Iterable[Any] | str, values: Mapping[str, Any]
) -> tuple[EvaluationSettings, list[Candidate]]:
    """Return the settings and the candidates, having checked all that can be without a signal."""
    refuse_unknown(values, evaluation_settings(), "An evaluation")
    known = settings_in(EvaluationSettings)
    own = {name: value for name, value in values.items() if name in known}
    settings = with_values(EvaluationSettings(), known, own)
    load_plugins(settings.plugins)
    shared = {name: value for name, value in values.items() if name not in known}
    candidates = [_candidate(name, one, shared) for name, one in _named(decoders).items()]
    if not candidates:
        raise InputError('There is no decoder to evaluate. Give one, like `decoder="auto"`.')
    calibrated = [one for one in candidates if one.start is None]
    if calibrated and settings.calibration_trials == 0:
        raise InputError(
            f"The decoder {calibrated[0].name} must be calibrated. Give more "
            '`calibration_trials=`, or start without calibration with `decoder="prior"`.'
        )
    used = dict.fromkeys(_OF_FITTING, bool(calibrated))
    used["prior"] = any(one.start == PRIOR or one.settings.prior for one in candidates)
    for name in used:
        if shared.get(name) is not None and not used[name]:
            raise InputError(f"None of these decoders takes `{name}=`. Leave it out.")
    return settings, candidates


def split_settings(text: str) -> tuple[str, dict[str, str]]:
    """Split text like `csp window_s=1` into its name, which may be empty, and its settings."""
    name, values = text.strip(), {}
    while found := _OWN_SETTING.search(name):
        values[found[1].replace("-", "_")], name = found[2], name[: found.start()]
    return name, values


def is_model_file(name: str) -> bool:
    return name.lower().endswith((".json", ".onnx"))


def _named(decoders: Mapping[str, Any] | Iterable[Any] | str) -> dict[str, Any]:
    if isinstance(decoders, Mapping):
        return {str(name): one for name, one in decoders.items()}
    listed: list[Any] = list(decoders) if isinstance(decoders, list | tuple) else [decoders]
    if not all(isinstance(one, str | os.PathLike) for one in listed):
        raise InputError('Give each decoder a name, as in {"auto": "auto", "mine": pipeline}.')
    names = [os.fspath(one) for one in listed]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"The decoder {twice[0]} is given twice. Give it once.")
    return {name: name for name in names}


def _candidate(name: str, given: Any, shared: Mapping[str, Any]) -> Candidate:
    """`given` is a decoder, text like `csp window_s=1`, or a mapping of `decoder` and settings."""
    own = dict(given) if isinstance(given, Mapping) else {"decoder": given}
    decoder = own.pop("decoder", AUTO)
    decoder = os.fspath(decoder) if isinstance(decoder, os.PathLike) else decoder
    if isinstance(decoder, str):
        decoder, written = split_settings(decoder)
        own |= written
    refuse_unknown(own, candidate_settings(), f"The decoder {name}")
    if isinstance(decoder, str) and is_model_file(decoder):
        decoder = load_model(Path(decoder))
    is_prior, is_auto = (isinstance(decoder, str) and decoder == word for word in (PRIOR, AUTO))
    start = decoder if is_prior or isinstance(decoder, Model) else None
    unused = [*(_OF_FITTING if start else ()), *(() if is_prior or is_auto else ["prior"])]
    if wrong := [key for key in unused if key in own]:
        raise InputError(f"The decoder {name} takes no `{wrong[0]}=`. Leave it out.")
    values = {key: value for key, value in shared.items() if key not in unused} | own
    adapt = {"adapt": values.pop("adapt", None)}
    values["decoder"] = None if start else decoder
    settings = with_values(
        CalibrationSettings(compare=()), settings_in(CalibrationSettings), values
    )
    if is_prior:
        load_prior(settings.prior)
    elif not start:
        check_settings(settings)
    mode = with_values(_Adaptation(), settings_in(_Adaptation), adapt).adapt
    return Candidate(name, settings, mode, start)
