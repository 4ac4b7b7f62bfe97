"""Opening a recording of any format, which is told by the file's content and not by its name."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.recordings.bids_sidecars import apply_sidecars
from rolandic.core.recordings.contents import FileContents, build_recording
from rolandic.core.recordings.formats.bci2000 import read_bci2000
from rolandic.core.recordings.formats.brainflow_csv import is_brainflow, read_brainflow
from rolandic.core.recordings.formats.edf import read_bdf, read_edf, read_gdf
from rolandic.core.recordings.formats.headsets import (
    is_mind_monitor,
    is_unicorn,
    read_mind_monitor,
    read_unicorn,
)
from rolandic.core.recordings.formats.mne_formats import read_brainvision, read_eeglab, read_fif
from rolandic.core.recordings.formats.openbci import is_openbci, read_openbci
from rolandic.core.recordings.formats.openvibe import is_openvibe, read_openvibe
from rolandic.core.recordings.formats.plain_table import read_plain_table
from rolandic.core.recordings.formats.xdf import read_xdf
from rolandic.core.recordings.recording import Recording
from rolandic.core.recordings.run_file.run_reader import RunFile, is_run
from rolandic.core.recordings.tables.head import TableHead, read_head
from rolandic.core.recordings.xdf.file import XdfFile
from rolandic.core.recordings.xdf.format import MAGIC
from rolandic.core.signals.describe import describe_stream
from rolandic.core.signals.stream import StreamOverrides
from rolandic.core.text import reading

READERS: dict[bytes, Callable[[Path, StreamOverrides], FileContents]] = {
    rb"0 {7}[^\r\n]{176}[ \d]{8}": read_edf,
    rb"\xffBIOSEMI": read_bdf,
    rb"GDF \d": read_gdf,
    rb"(BCI2000V|HeaderLen)=": read_bci2000,
    rb"(\xef\xbb\xbf)?Brain ?Vision.{0,40}(Header|Marker) File": read_brainvision,
    rb"\0\0\0\x64\0\0\0\x1f|\x1f\x8b": read_fif,
    rb"MATLAB \d": read_eeglab,
}
"""How a file of each format begins, and its reader. Any other file is tried as a table."""

TABLES: dict[Callable[[TableHead], bool], Callable[[TableHead, StreamOverrides], FileContents]] = {
    is_openbci: read_openbci,
    is_openvibe: read_openvibe,
    is_mind_monitor: read_mind_monitor,
    is_unicorn: read_unicorn,
    is_brainflow: read_brainflow,
}
"""How each program's table is known, and its reader. Any other is a plain table."""

_BARE_SAMPLES = {".eeg": (".vhdr", read_brainvision), ".fdt": (".set", read_eeglab)}
"""These have no header of their own to be known by, but lie beside one."""


def open_recording(path: Path, overrides: StreamOverrides | None = None) -> Recording:
    """Open a file of any format. `overrides` supplies what it lacks, and wins over what it says."""
    path, overrides = Path(path), overrides or StreamOverrides()
    with reading(path, "recording"):
        with path.open("rb") as file:
            start = file.read(256)
        if not start:
            raise InputError(f"{path} is empty. Use another copy.")
        if start.startswith(MAGIC):
            return _open_xdf(XdfFile(path), overrides)
        reader = next((r for begins, r in READERS.items() if re.match(begins, start)), _read_other)
        contents = reader(path, overrides)
        apply_sidecars(path, contents)
        return build_recording(path, contents, overrides)


def _read_other(path: Path, overrides: StreamOverrides) -> FileContents:
    if (beside := _BARE_SAMPLES.get(path.suffix.lower())) and path.with_suffix(beside[0]).exists():
        return beside[1](path.with_suffix(beside[0]), overrides)
    head = read_head(path)
    return next((r for knows, r in TABLES.items() if knows(head)), read_plain_table)(
        head, overrides
    )


def _open_xdf(xdf: XdfFile, overrides: StreamOverrides) -> Recording:
    if not is_run(xdf):
        return build_recording(xdf.path, read_xdf(xdf, overrides), overrides)
    return _overridden(RunFile(xdf).recording, overrides)


def _overridden(run: Recording, overrides: StreamOverrides) -> Recording:
    """Put right one of our own recordings that was made with a wrong profile."""
    if overrides == StreamOverrides():
        return run
    old = run.info
    kinds = {} if overrides.montage else {channel.label: channel.kind for channel in old.channels}
    info, warnings = describe_stream(
        old.name,
        old.rate_hz,
        len(old.channels),
        labels=[channel.label for channel in old.channels],
        types=[channel.kind for channel in old.channels],
        overrides=overrides.model_copy(update={"kinds": kinds | overrides.kinds}),
    )
    scaled = info.channels if overrides.unit else old.channels
    info = info.replace(
        channels=[
            channel.model_copy(update={"uv_per_unit": other.uv_per_unit})
            for channel, other in zip(info.channels, scaled, strict=True)
        ],
        mains_hz=overrides.mains_hz or old.mains_hz,
        rail_uv=overrides.rail_uv or old.rail_uv,
        sample_format=old.sample_format,
        simulated=old.simulated,
    )
    return replace(run, info=info, warnings=(*run.warnings, *warnings))
