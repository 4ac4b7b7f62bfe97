"""Exporting one recording, or a whole data folder with a table of all its trials."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from pathlib import Path

from rolandic.core.analysis.redaction import SAFE, Redaction, shifted
from rolandic.core.analysis.run_digest import grouped, trial_rows
from rolandic.core.calibration.provenance import exclusion_reason
from rolandic.core.errors import InputError
from rolandic.core.files import check_new, staged, staged_folder
from rolandic.core.io.event_files import refuse_shared_events
from rolandic.core.io.export.bids import (
    BidsEntities,
    alphanumeric,
    event_codes,
    numbered,
    own_run_number,
    subject_labels,
    write_bids,
)
from rolandic.core.io.export.tidy_csv import tidy_csv
from rolandic.core.io.export.writers import (
    check_format,
    exportable,
    write_file,
)
from rolandic.core.io.readers import find_recordings, group_by_subject, open_recording
from rolandic.core.io.recording import Recording
from rolandic.core.progress import Progress
from rolandic.core.record import Record
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.store.store import visible_run_of
from rolandic.core.store.visible_run import VisibleRun

_ENDINGS = {"edf": (".edf",), "fif": ("_raw.fif", ".fif", ".fif.gz")}
"""The first is given to a name that has none of them."""
DERIVATIVES = "derivatives/rolandic"
_TRIALS = {"bids": f"{DERIVATIVES}/trials.csv"}


class ExportResult(Record):
    """What an export wrote."""

    out: Path
    files: tuple[Path, ...]
    """The exported recordings."""
    trials: Path | None = None
    """The table of trials, if any of the recordings is a run of Rolandic's own."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Input:
    recording: Recording
    subject: str
    run: VisibleRun | None
    shift: timedelta = timedelta()
    """What is added to its subject's dates."""

    @property
    def identity(self) -> tuple[str, str] | Path:
        """What a run's copies share."""
        return (self.run.header.subject, self.run.header.key) if self.run else self.recording.path

    @property
    def started(self) -> datetime | None:
        return shifted(self.run.header.started, self.shift) if self.run else None

    @property
    def stated(self) -> dict[str, str]:
        """The session and the task that its file's name gives."""
        return dict(re.findall(r"(?:^|_)(ses|task)-([A-Za-z0-9]+)", self.recording.path.name))

    @property
    def day(self) -> date | None:
        if self.run:
            return self.run.header.started.date() + self.shift
        if re.fullmatch(r"(19|20)\d{6}", session := self.stated.get("ses", "")):
            with suppress(ValueError):
                return date.fromisoformat(session) + self.shift
        return None

    def write(self, to: str, path: Path) -> list[str]:
        """EDF has no year before 1985, and its own mark for a date that is withheld."""
        raw = exportable(self.recording, self.started)
        return write_file(raw, to, path, None if self.shift else self.started)


def export_recordings(
    sources: Sequence[Path],
    to: str,
    out: Path,
    *,
    overrides: StreamOverrides | None = None,
    subject: str | None = None,
    redaction: Redaction = SAFE,
    progress: Progress | None = None,
) -> ExportResult:
    """Export files and folders to `bids`, `edf` or `fif`. Nothing is left behind on failure.

    One file to EDF or FIF gives one file. All else gives a new folder.
    """
    to = to.lower()
    check_format(to)
    if to != "bids" and len(sources) == 1 and find_recordings(sources) == [*sources]:
        return _export_file(sources[0], to, out, overrides, redaction)
    warnings: list[str] = []
    files, rows = [], []
    runs: Counter[tuple[str, str | None]] = Counter()
    with staged_folder(out) as draft:
        items = _redacted(_items(sources, overrides, subject, redaction, warnings), redaction)
        codes = event_codes(item.recording for item in items)
        for done, (item, name) in enumerate(zip(items, _names(items, warnings), strict=True)):
            source = item.recording.path
            if progress:
                progress(f"Exporting {source.name}", done / len(items))
            notes = list(item.recording.warnings)
            if to == "bids":
                path = write_bids(exportable(item.recording, item.started), draft, name, codes)
            else:
                path = draft / f"{name.stem}{_ENDINGS[to][0]}"
                notes += item.write(to, path)
            files.append(path.relative_to(draft))
            warnings += [f"{source.name}: {note}" for note in notes]
            runs[name.subject, name.session] += 1
            rows += _trial_rows(item, runs[name.subject, name.session], files[-1], redaction)
        trials = _TRIALS.get(to, "trials.csv") if rows else None
        if trials:
            (draft / trials).parent.mkdir(parents=True, exist_ok=True)
            (draft / trials).write_bytes(tidy_csv(rows))
    return ExportResult(
        out=out,
        files=tuple(out / file for file in files),
        trials=out / trials if trials else None,
        warnings=tuple(warnings),
    )


def renamed(labels: Mapping[str, str]) -> list[str]:
    return [
        f'"{subject}" is sub-{label}, since its Latin letters and digits do not tell it apart.'
        for subject, label in labels.items()
        if label != alphanumeric(subject.removeprefix("sub-"))
    ]


def task_label(task: str, *, feedback: bool) -> str:
    return alphanumeric(task) + ("" if feedback else "transfer")


def _export_file(
    source: Path, to: str, out: Path, overrides: StreamOverrides | None, redaction: Redaction
) -> ExportResult:
    if out.is_dir():
        out /= redaction.undated(source.name.partition(".")[0])
    if not out.name.endswith(_ENDINGS[to]) and out.suffix != ".EDF":
        out = out.with_name(out.name + _ENDINGS[to][0])
    check_new(out)
    item = _open(source, "", overrides)
    if why := _why_left_out(item, redaction, named=True):
        raise InputError(f"{why} If their consent allows it, give `withdrawn=`.")
    (item,) = _redacted([item], redaction)
    with staged(out) as draft:
        warnings = item.write(to, draft)
        if len(list(draft.parent.iterdir())) > 1:
            raise InputError(f"{source} needs several FIF files. Export the folder that it is in.")
    return ExportResult(out=out, files=(out,), warnings=(*item.recording.warnings, *warnings))


def _open(path: Path, subject: str, overrides: StreamOverrides | None) -> _Input:
    recording = open_recording(path, overrides)
    if not recording.n_samples:
        raise InputError(f"{path} holds no samples, so there is nothing to export.")
    run = visible_run_of(recording)
    return _Input(recording, run.subject if run else subject, run)


def _items(
    sources: Sequence[Path],
    overrides: StreamOverrides | None,
    subject: str | None,
    redaction: Redaction,
    warnings: list[str],
) -> list[_Input]:
    """Open every recording. One that was only found in a folder may fail without stopping all."""
    items, found_by_subject = [], group_by_subject(sources)
    refuse_shared_events(overrides, *found_by_subject.values())
    for owner, paths in found_by_subject.items():
        for path in paths:
            try:
                items.append(_open(path, owner, overrides))
            except InputError as error:
                if path in sources:
                    raise
                warnings.append(f"Left out: {error}")
    if any(item.run for item in items):
        # The other files in a data folder are earlier exports, or data from elsewhere.
        others = [item for item in items if not item.run and item.recording.path not in sources]
        warnings += [f"Left out, as no run of Rolandic's: {i.recording.path}." for i in others]
        items = [item for item in items if item.run or item.recording.path in sources]
    left_out = {
        item.recording.path: why
        for item in items
        if (why := _why_left_out(item, redaction, named=item.recording.path in sources))
    }
    warnings += [f"Left out: {why}" for why in left_out.values()]
    items = _without_copies(items, left_out, warnings)
    if not items:
        raise InputError(f"There is no recording that can be exported. {warnings[-1]}")
    if subject is not None:
        items = [_Input(item.recording, subject, item.run) for item in items]
    return sorted(items, key=lambda i: (i.subject, i.started.timestamp() if i.started else 0))


def _without_copies(
    items: Sequence[_Input], left_out: Collection[Path], warnings: list[str]
) -> list[_Input]:
    """Keep each run once, or never if a copy is left out: an older folder knows no withdrawal."""
    kept = []
    for copies in grouped(items, lambda item: item.identity).values():
        barred = [one for one in copies if one.recording.path in left_out]
        best = min(
            barred or copies, key=lambda i: (-i.recording.n_samples, len(str(i.recording.path)))
        )
        kept += [] if barred else [best]
        warnings += [
            f"Left out: {one.recording.path} is a copy of {best.recording.path}."
            for one in copies
            if one is not best and one.recording.path not in left_out
        ]
    return kept


def _why_left_out(item: _Input, redaction: Redaction, *, named: bool) -> str:
    """An excluded run is exported if it is `named` as a file."""
    if not item.run:
        return ""
    return exclusion_reason(
        item.recording.path, excluded=not named, withdrawn=not redaction.withdrawn
    )


def _redacted(items: list[_Input], redaction: Redaction) -> list[_Input]:
    shifts = {
        subject: redaction.shift(item.day for item in own if item.day)
        for subject, own in grouped(items, lambda item: item.subject).items()
    }
    return [
        replace(item, recording=redaction.recording(item.recording), shift=shifts[item.subject])
        for item in items
    ]


def _names(items: list[_Input], warnings: list[str]) -> list[BidsEntities]:
    """A day is a session, and a run keeps its file's number."""
    labels, names = subject_labels(item.subject for item in items), []
    warnings += renamed(labels)
    for item in items:
        path, simulated = item.recording.path, item.recording.info.simulated
        session = f"{item.day:%Y%m%d}" if item.day else item.stated.get("ses")
        task = item.stated.get("task", "bci")
        if item.run:
            task = task_label(item.run.summary.task, feedback=item.run.header.setup.task.feedback)
        names.append(
            BidsEntities(labels[item.subject], session, task, own_run_number(path), simulated)
        )
    return numbered(names)


def _trial_rows(
    item: _Input, run: int, file: Path, redaction: Redaction
) -> list[dict[str, object]]:
    if not item.run:
        return []
    return [
        {
            "subject": item.subject,
            "day": item.day,
            "run": run,
            "trial": row["trial"],
            "task": item.run.summary.task,
            "simulated": item.recording.info.simulated,
            **row,
            "excluded": item.run.excluded and (redaction.text(item.run.excluded) or "yes"),
            "file": file.as_posix(),
        }
        for row in trial_rows(item.run)
    ]
