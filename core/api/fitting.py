"""Models and priors from cued recordings."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from rolandic.core.api.files import (
    Classes,
    Recordings,
    all_opened,
    as_path,
    as_text,
    listed,
    opened,
    save_model,
    stream_overrides,
)
from rolandic.core.api.overwriting import refuse_replacing, suggesting_overwrite, written
from rolandic.core.api.temporary_files import as_files, origins
from rolandic.core.calibration import calibration as calibrations
from rolandic.core.calibration import subject_calibration
from rolandic.core.calibration.calibration import Calibration, CalibrationSettings
from rolandic.core.calibration.population import build_prior
from rolandic.core.calibration.subject_calibration import SavedCalibration
from rolandic.core.calibration.validation import cross_validate, score_controls
from rolandic.core.decoding.classes import classes_text
from rolandic.core.decoding.methods.classifier import ClassifierTrainer, check_classifier
from rolandic.core.decoding.prior.prior import save_prior
from rolandic.core.files import check_new
from rolandic.core.io.readers import group_by_subject
from rolandic.core.plugins import load_plugins
from rolandic.core.record import refuse_unknown, settings_checked
from rolandic.core.setting import Interval, settings_in, with_values
from rolandic.core.signal.stream import StreamOverrides


def _calibration_settings(values: Mapping[str, Any]) -> CalibrationSettings:
    known = settings_in(CalibrationSettings)
    refuse_unknown(values, known, "A calibration")
    classes = classes_text(values.get("classes"))
    return with_values(CalibrationSettings(), known, {**values, "classes": classes})


@settings_checked()
def calibrate(recordings: Recordings, **settings: Any) -> Calibration:
    """Fit and cross-validate a model, as `rolandic calibrate` does, but save nothing."""
    load_plugins()
    fit = _calibration_settings(settings).replace(compare=())
    return calibrations.calibrate(all_opened(recordings), fit)


@settings_checked()
@suggesting_overwrite()
def calibrate_subject(
    paths: Recordings,
    *,
    subject: str | None = None,
    data_dir: str | Path | None = None,
    out: str | Path | None = None,
    profile: str | None = None,
    confirmed: bool = False,
    overwrite: bool = False,
    **settings: Any,
) -> SavedCalibration:
    """Calibrate, and save the model as the subject's next, as the command does.

    One that is fitted to another subject's recordings becomes current only if `confirmed`.
    """
    load_plugins()
    known = settings_in(CalibrationSettings) | settings_in(StreamOverrides)
    refuse_unknown(settings, known, "A calibration")
    reading = {
        name: settings.pop(name) for name in settings_in(StreamOverrides) if name in settings
    }
    sources = [
        Path(one) if isinstance(one, str | os.PathLike) else opened(one) for one in listed(paths)
    ]
    files = [one if isinstance(one, Path) else one.path for one in sources]
    replaced = Path(out) if out and overwrite and Path(out).is_file() else None
    if replaced:
        refuse_replacing(replaced, files)  # Before the subject gets a new model.
    saved = subject_calibration.calibrate_subject(
        sources,
        _calibration_settings(settings),
        profile=profile,
        overrides=stream_overrides(**reading),
        subject=subject,
        data_dir=as_path(data_dir),
        out=None if replaced else as_path(out),
        confirmed=confirmed is True,
    )
    if not replaced:
        return saved
    save_model(saved.calibration.model, replaced, overwrite=True)
    return replace(saved, model=replaced)


@settings_checked()
def compare(
    calibration: Calibration,
    pipeline: Any,
    *,
    band_hz: tuple[float, float] | None = None,
    window_s: float | None = None,
) -> float:
    """Return a scikit-learn or pyRiemann pipeline's accuracy on a calibration's own folds."""
    check_classifier(pipeline, "The pipeline is")
    data = calibration.data
    settings = _calibration_settings({"band_hz": band_hz, "window_s": window_s})
    trainer = ClassifierTrainer(pipeline, data, settings, saved=False)
    controls = cross_validate(trainer, data.labels, data.positions)
    return score_controls(controls, data.labels, data.positions).accuracy


@settings_checked()
@suggesting_overwrite()
def learn_prior(
    paths: Recordings,
    out: str | Path,
    *,
    classes: Classes | None = None,
    interval_s: Interval = (0.5, None),
    subject_pattern: str | None = None,
    credit: str = "",
    overwrite: bool = False,
    **reading: Any,
) -> tuple[str, ...]:
    """Write the prior of several people's recordings, and return the warnings."""
    if not overwrite:
        check_new(Path(out))
    overrides = stream_overrides(**reading)
    with as_files(paths) as files:
        subjects = group_by_subject(files, subject_pattern)
        prior, _, warnings = build_prior(
            subjects, as_text(classes), interval_s=interval_s, overrides=overrides, credit=credit
        )
    kept = [*origins(paths), *(file for own in subjects.values() for file in own)]
    written(lambda file: save_prior(prior, file), out, overwrite, kept)
    return warnings
