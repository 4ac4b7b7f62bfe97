"""Calibrate a subject from recordings, and store the model in their folder."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from rolandic.core.calibration.calibration import (
    Calibration,
    CalibrationSettings,
    calibrate,
    check_settings,
)
from rolandic.core.calibration.provenance import is_live, model_inputs, recorded_subject
from rolandic.core.decoding.classes import slot_for
from rolandic.core.decoding.model import save_model
from rolandic.core.errors import InputError
from rolandic.core.files import check_new
from rolandic.core.hardware.profiles import Profile, load_profile
from rolandic.core.io.event_files import refuse_shared_events
from rolandic.core.io.readers import as_recordings, open_recording
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.progress import Progress
from rolandic.core.signal.channels import normalise_label
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.store.entries import SHIPPED_PRIOR, Provenance
from rolandic.core.store.ids import is_another, is_default_subject
from rolandic.core.store.people import person_of
from rolandic.core.store.personal import check_record, personalised
from rolandic.core.store.promotion import confirm, submit
from rolandic.core.store.store import Store, StoredModel, Subject, default_subject
from rolandic.core.tasks.registry import recorded_task


@dataclass(frozen=True)
class SavedCalibration:
    """A calibration whose model is in the subject's folder."""

    calibration: Calibration
    model: Path
    report: Path
    """An unused path beside the model, for its report."""
    warnings: tuple[str, ...]
    """The calibration's warnings, and those about storing its model."""
    promoted: bool
    stored: Path
    """The model in the subject's folder, of which `model` may be a copy."""
    question: str = ""
    """The question to ask before `confirmed`, if it was fitted to another subject's recordings."""

    @property
    def subject(self) -> Subject:
        return Subject(self.stored.parent.parent)

    def confirmed(self) -> "SavedCalibration":
        """Answer `question` with yes, which makes the model current."""
        if not self.question:
            return self
        confirm(self.subject, self.stored)
        return replace(self, promoted=True, question="", warnings=self.calibration.warnings)


def calibrate_subject(
    sources: Sequence[Path | Recording],
    settings: CalibrationSettings,
    *,
    profile: str | None = None,
    overrides: StreamOverrides | None = None,
    subject: str | None = None,
    data_dir: Path | None = None,
    out: Path | None = None,
    progress: Progress | None = None,
    just_recorded: bool = False,
    confirmed: bool = False,
) -> SavedCalibration:
    """Fit a model, save it as the subject's next version, and copy it to `out` if given.

    `profile` is the amplifier that the model is to run on: it gives the rate and the channels.
    `confirmed` lets it become current even if the recordings are another subject's.
    """
    check_settings(settings)
    if out:
        check_new(out)
    overrides, target = overrides or StreamOverrides(), load_profile(profile) if profile else None
    paths = [source for source in sources if isinstance(source, Path)]
    if len(paths) == len(sources):
        sources = paths = as_recordings(paths)
    elif overrides != StreamOverrides():
        raise InputError(
            "A recording in memory has been read. Give its rate, unit or labels to `read`."
        )
    refuse_shared_events(overrides, paths)
    recordings = [
        _open_for(target, one, overrides) if isinstance(one, Path) else _on_profile(target, one)
        for one in sources
    ]
    if target:
        settings = settings.replace(rate_hz=overrides.rate_hz or target.rate_hz)
    simulated = any(recording.info.simulated for recording in recordings)
    name = subject
    if name is None:
        name = recorded_subject(recordings) or default_subject(simulated=simulated)
    owner = Store(data_dir).subject(name)
    settings = _for_person(settings, owner, recordings)
    kept = [c for c in owner.kept_without if all(c in r.info.signal_labels for r in recordings)]
    settings = settings.replace(without=[*dict.fromkeys([*settings.without, *kept])])
    with ExitStack() as stack:
        if owner.folder.is_dir():  # A fit that is refused must make no new subject.
            stack.enter_context(owner.in_use())
        calibration = calibrate(recordings, settings, progress)
        stack.enter_context(owner.in_use())
        inputs = model_inputs(recordings, owner)
        # What it has proved, it has proved on the person whose recordings these are.
        person = next((i.subject for i in inputs if is_another(i.subject, owner.id)), owner.id)
        model = calibration.model.with_origin(subject=person, simulated=simulated)
        has_prior = {*model.origin.trained_on} - {one.fingerprint for one in inputs}
        provenance = Provenance(
            recordings=inputs,
            prior=(settings.prior or SHIPPED_PRIOR) if has_prior else "",
            named=subject is not None or not is_default_subject(name),
        )
        live = just_recorded and is_live(recordings)
        decision = submit(
            owner, model, slot_for(model.classes), provenance, live=live, confirmed=confirmed
        )
    path, promotion, warnings = decision.path, decision.promotion, calibration.warnings
    if str(path) in promotion.reason:
        warnings += (promotion.reason,)
    elif not promotion.promoted:
        anyway = f'To train with it anyway, give a run `model="{path}"`'
        warnings += (f"{promotion.reason} {anyway}",)
    saved = save_model(model, out) if out else path
    report = saved.with_suffix(".html")
    if report.exists() or report == saved:
        report = path.with_suffix(".html")
    return SavedCalibration(
        replace(calibration, model=model),
        saved,
        report,
        warnings,
        promotion.promoted,
        path,
        decision.question,
    )


def _for_person(
    settings: CalibrationSettings, owner: Subject, recordings: Sequence[Recording]
) -> CalibrationSettings:
    """A bare name among the classes is a marker's label, and stays."""
    keys = ["channels", "without", *["classes"] * ("=" in (settings.classes or ""))]
    values, person = {key: getattr(settings, key) for key in keys}, person_of(owner)
    check_record(values.values(), person, owner.id)
    labels = recordings[0].info.signal_labels if recordings else ()
    return settings.replace(**personalised(values, person, labels))


def refit(
    subject: Subject, like: StoredModel, decoder: str, progress: Progress
) -> SavedCalibration:
    """Fit `decoder` to the subject's newest calibration run with the classes of `like`."""
    progress("Finding the last calibration", 0.0)
    for run in reversed(subject.runs()):
        cued = recorded_task(run.task).calibrates and run.simulated == like.simulated
        if (
            cued
            and not run.excluded
            and open_run(run.path).header.setup.task.classes == like.classes
        ):
            return calibrate_subject(
                [run.path],
                CalibrationSettings(decoder=decoder),
                subject=subject.id,
                data_dir=subject.folder.parent,
                progress=progress,
            )
    raise InputError(
        f'"{subject.id}" has no calibration recording of {", ".join(like.classes)}. '
        "Calibrate first, or keep the model's own decoder."
    )


def _open_for(target: Profile | None, path: Path, overrides: StreamOverrides) -> Recording:
    """Open a file for a target profile: label it if unlabelled, or keep the profile's channels."""
    if target is None:
        return open_recording(path, overrides)
    try:
        recording = open_recording(
            path, overrides.replace(kinds=target.merged_with(overrides).kinds)
        )
    except InputError:
        return open_recording(path, target.merged_with(overrides))
    if not recording.info.labelled:
        return open_recording(path, target.merged_with(overrides))
    return _on_profile(target, recording)


def _on_profile(target: Profile | None, recording: Recording) -> Recording:
    """Keep the profile's channels, and take its mains frequency."""
    if target is None:
        return recording
    info = recording.info.replace(mains_hz=target.mains_hz or recording.info.mains_hz)
    if target.labels:
        cap = {normalise_label(label) for label in target.labels}
        if not cap & set(info.signal_labels):
            info.pick(target.labels, needed_by="The profile")
        info = info.excluding({channel.label for channel in info.channels} - cap)
    return replace(recording, info=info)
