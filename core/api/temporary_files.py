"""Recordings in memory as temporary FIF files, for what works on files and folders."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from rolandic.core.api.files import Recordings, is_mne, listed, opened
from rolandic.core.errors import InputError
from rolandic.core.io.export.raw import lazy_raw
from rolandic.core.io.from_mne import Raw
from rolandic.core.io.recording import Recording
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.store.store import visible_run_of

_NAMING_FOLDERS = 3
"""So many of a file's folders may name its subject or session, as in sub-01/ses-1/eeg."""


@contextmanager
def as_files(recordings: Recordings) -> Iterator[list[Path]]:
    """Yield a path for each. A dict from subject to recordings says whose they are."""
    by_subject = recordings if isinstance(recordings, Mapping) else {None: recordings}
    pairs = [(subject, one) for subject, own in by_subject.items() for one in listed(own)]
    with TemporaryDirectory(prefix="rolandic-") as folder:
        yield [_file_of(one, whose, Path(folder, str(n))) for n, (whose, one) in enumerate(pairs)]


def origins(recordings: Recordings) -> list[Path]:
    """Return the files that the recordings in memory were read from, or stand-ins for them."""
    groups = recordings.values() if isinstance(recordings, Mapping) else [recordings]
    given = (one for group in groups for one in listed(group))
    return [opened(one).path for one in given if not isinstance(one, str | os.PathLike)]


def _file_of(given: Recording | Raw | str | Path, subject: object, folder: Path) -> Path:
    if isinstance(given, Recording) and visible_run_of(given):
        if given.overrides != StreamOverrides():
            raise InputError(f"Give the path of {given.path.name}, and its reading options here.")
        given = given.path  # A copy would escape its exclusion, withdrawal and blinding.
    if isinstance(given, str | os.PathLike):
        if subject is not None:
            raise InputError(f"A dict is for recordings in memory. Give {given} in a list.")
        return Path(given)
    recording = opened(given)
    if recording.cue_delay_s and not is_mne(given):
        raise InputError("These epochs begin after their cues. Give the `Epochs`, or their file.")
    if subject is None and recording.path.exists():
        folders = recording.path.resolve().parent.parts[1:][-_NAMING_FOLDERS:]
        place = folder.joinpath(*folders, recording.path.name.partition(".")[0])
    else:
        name = "unnamed" if subject is None else re.sub(r"[^\w-]", "_", str(subject))
        place = folder / name / f"recording{folder.name}"
    path = place.with_name(place.name + ("-epo.fif" if hasattr(given, "event_id") else "-raw.fif"))
    path.parent.mkdir(parents=True)
    savable: Raw = given if is_mne(given) else lazy_raw(recording)
    savable.save(path, fmt="double", verbose="ERROR")
    return path
