"""Making a run's file, where there is room for it."""

import shutil
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.files import create
from rolandic.core.recordings.run_file.run_log import RunHeader
from rolandic.core.recordings.run_file.run_writer import RunWriter
from rolandic.core.signals.stream import StreamInfo

_LEAST_ROOM_S = 5 * 60
_AMPLE_ROOM_S = 60 * 60


def check_room(path: Path, info: StreamInfo) -> list[str]:
    """Refuse a disk that is nearly full, and warn of one that may fill."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    value_bytes = 4 if info.sample_format == "float32" else 8
    room_s = shutil.disk_usage(folder).free / (
        info.rate_hz * (value_bytes * len(info.channels) + 9)
    )
    problem = (
        f"The disk of {folder} has room for only {room_s / 60:.0f} minutes of this stream. "
        "Free some space, or choose another --data-dir."
    )
    if room_s < _LEAST_ROOM_S:
        raise InputError(problem)
    return [problem] if room_s < _AMPLE_ROOM_S else []


def start_recording(name: Path, header: RunHeader, *, numbered: bool) -> RunWriter:
    path, file = create(name, numbered=numbered)
    try:
        return RunWriter(path, file, header)
    except OSError as error:
        file.close()
        path.unlink()
        raise InputError(f"Cannot write {path}: {error.strerror}. Free some space.") from error


def writing_failure(writer: RunWriter) -> str:
    if not writer.error:
        return ""
    cause = getattr(writer.error, "strerror", None) or writer.error
    return (
        f"The run was stopped because {writer.path} could not be written: {cause}. "
        "It is intact up to that moment. Free some space, or choose another --data-dir."
    )
