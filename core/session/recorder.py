"""Creating a run's recording, entering it in the journal, and closing it."""

import shutil
from contextlib import suppress
from datetime import datetime
from itertools import islice
from pathlib import Path

from rolandic.core.devices.sources.source import Source
from rolandic.core.engine.engine import Engine
from rolandic.core.errors import InputError
from rolandic.core.files import check_path, create, delete, nearest_existing
from rolandic.core.io.run_file.run_log import RunEnded, RunHeader
from rolandic.core.io.run_file.run_writer import RunWriter
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.session.preflight import PreparedRun
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.software import model_software, recorded_software, software_warnings
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.store.entries import RunLinked, RunRecorded
from rolandic.core.store.store import Subject
from rolandic.core.store.subject import SubjectsInUse

_LEAST_ROOM_S = 5 * 60
_AMPLE_ROOM_S = 60 * 60
_SPARE_CHARACTERS = 40
"""The paths of a run's model, note and reports, and of their drafts, are longer than its own."""


def start_recording(
    settings: RunSettings,
    source: Source,
    subject: Subject,
    prepared: PreparedRun,
    engine: Engine,
    in_use: SubjectsInUse,
) -> tuple[RunWriter, tuple[str, ...]]:
    """Return the writer of a new file, and warnings."""
    started, task = datetime.now().astimezone(), prepared.setup.task.kind
    name = settings.out or subject.recording_name(task, started)
    check_path(name, spare=_SPARE_CHARACTERS)
    warnings = _check_room(name, source.info)
    in_use.add(subject)
    left_out = {"protocol", "deviations", "study", "donors"}
    if not isinstance(settings.model, str):
        left_out.add("model")
    header = RunHeader(
        started=started,
        subject=subject.id,
        info=source.info,
        other_streams=source.other_streams,
        setup=prepared.setup,
        targets=engine.task.paradigm.targets,
        software=recorded_software() | model_software(prepared.setup.model),
        settings=settings.replace(task=prepared.setup.task).model_dump(
            mode="json", exclude=left_out
        ),
        study=settings.study,
        protocol=settings.protocol,
        deviations=settings.deviations,
        prior=prepared.start.prior,
        leaked=prepared.start.leaked,
    )
    with suppress(InputError):  # A journal that cannot be read is told of below.
        for last in islice(subject.run_files(latest_first=True), 1):
            warnings += software_warnings(last.header, header)
    name = settings.out or subject.recording_name(
        task, started
    )  # The ID's spelling is now settled.
    writer = _create(name, header, None if settings.out else subject, prepared.yoke_bytes)
    try:
        _enter_in_journal(subject, header, writer.path, elsewhere=settings.out is not None)
    except InputError as error:
        if writer.path.resolve().parent.parent != subject.folder.resolve():
            writer.close()
            delete(writer.path)
            raise InputError(f"History and erasure would not know of this run. {error}") from error
        warnings.append(f"The run is recorded, but the journal has no entry for it. {error}")
    return writer, tuple(warnings)


def _enter_in_journal(subject: Subject, header: RunHeader, path: Path, *, elsewhere: bool) -> None:
    """This comes first, so that a run that crashes is known too."""
    if elsewhere:
        subject.journal.append(RunLinked(run=header.key, path=str(path.absolute())))
    elif stamp := header.study:
        where = stamp.model_dump(include={"study", "session", "step"})
        name = path.relative_to(subject.folder).as_posix()
        subject.journal.append(RunRecorded(**where, run=header.key, path=name))


def _check_room(path: Path, info: StreamInfo) -> list[str]:
    """Refuse a disk that is nearly full, and warn of one that may fill."""
    folder = nearest_existing(path.absolute().parent)
    if not folder.exists():  # A broken link, which creating the file will explain.
        return []
    value_bytes = 4 if info.sample_format == "float32" else 8
    room_s = shutil.disk_usage(folder).free / (
        info.rate_hz * (value_bytes * len(info.channels) + 9)
    )
    problem = (
        f"The disk of {folder} has room for only {room_s / 60:.0f} minutes of this stream. "
        "Free some space, or choose another `data_dir=`."
    )
    if room_s < _LEAST_ROOM_S:
        raise InputError(problem)
    return [problem] if room_s < _AMPLE_ROOM_S else []


def _create(name: Path, header: RunHeader, owner: Subject | None, yoke_bytes: int) -> RunWriter:
    """In an owner's folder, the name gets their next number."""
    retired: set[str] = set()
    with suppress(InputError):  # A journal that cannot be read is no reason to lose a run.
        retired = owner.retired_names() if owner else retired
    path, file = create(name, numbered=owner is not None, retired=retired)
    try:
        return RunWriter(path, file, header, yoke_bytes)
    except OSError as error:
        file.close()
        delete(path)
        raise InputError(f"Cannot write {path}: {error.strerror}. Free some space.") from error


def finish_recording(
    writer: RunWriter, summary: Summary, decoded_metrics: dict[str, float] | None
) -> Summary:
    """Write the run's end and close the file. If it could not be written, the summary says so."""
    ending = RunEnded(failure=summary.failure, metrics=summary.metrics, warnings=summary.warnings)
    writer.add(ending.replace(decoded_metrics=decoded_metrics))
    writer.close()
    if not writer.error:
        return summary
    cause = getattr(writer.error, "strerror", None) or writer.error
    return summary.replace(
        failure=f"The run was stopped because {writer.path} could not be written: {cause}. "
        "It is intact up to that moment. Free some space, or choose another `data_dir=`."
    )
