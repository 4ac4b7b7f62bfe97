"""Writing a recording, with its events, for other programs: EDF+, FIF, or into a BIDS data set."""

import json
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.recordings.export.edf import write_edf
from rolandic.core.recordings.export.tidy_csv import as_cell
from rolandic.core.recordings.from_mne import BREAK_LABEL, Raw, to_raw
from rolandic.core.recordings.recording import Recording
from rolandic.core.signals.stream import ChannelKind

_NEEDS = {"bids": ("mne_bids", "pybv"), "edf": ("edfio",), "fif": ()}


@dataclass(frozen=True)
class BidsEntities:
    """The parts of a BIDS file name, each of letters and digits alone."""

    subject: str
    session: str | None
    task: str
    run: int
    simulated: bool = False


def check_format(to: str) -> None:
    if to not in _NEEDS:
        raise InputError(f'Rolandic cannot export to "{to}". Choose {", ".join(_NEEDS)}.')
    if not all(find_spec(module) for module in _NEEDS[to]):
        raise InputError(
            f"Export to {to.upper()} needs Rolandic's export extra. "
            'In its folder, run: pip install ".[export]"'
        )


def write_file(
    recording: Recording, to: str, path: Path, started: datetime | None = None
) -> list[str]:
    """Write `edf` or `fif`, and return warnings. A FIF of over 2 GB goes on in files beside it."""
    raw = _raw(recording, started)
    if to == "edf":
        return write_edf(raw, path)
    raw.save(path, fmt="double", verbose="ERROR")
    return []


def event_codes(recordings: Iterable[Recording]) -> dict[str, int]:
    """Number the labels once for a whole data set, since BrainVision keeps only the numbers."""
    labels = {as_cell(_printable(m.label)) for recording in recordings for m in recording.markers}
    ordered = [*sorted(labels - {BREAK_LABEL}), BREAK_LABEL]
    return {label: code for code, label in enumerate(ordered, 1)}


def write_bids(
    recording: Recording,
    root: Path,
    name: BidsEntities,
    codes: dict[str, int],
    started: datetime | None = None,
) -> Path:
    """Add a recording to the data set at `root`, as BrainVision, and return its header's path."""
    from mne.io.constants import FIFF
    from mne_bids import BIDSPath, write_raw_bids

    raw = _raw(recording, started)
    raw.set_montage(None)  # BIDS takes measured positions only, and ours are a template's.
    for channel, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        if kind == "stim":  # As volts, its codes would be stored a million times too large.
            channel["unit"] = FIFF.FIFF_UNIT_NONE
    raw.rename_channels({label: as_cell(label) for label in raw.ch_names}, verbose="ERROR")
    raw.annotations.rename({text: as_cell(text) for text in set(raw.annotations.description)})
    is_ecog = any(channel.kind == ChannelKind.ECOG for channel in recording.info.channels)
    place = BIDSPath(
        root=root,
        subject=name.subject,
        session=name.session,
        task=name.task,
        acquisition="simulated" if name.simulated else None,
        run=f"{name.run:02}",
        datatype="ieeg" if is_ecog else "eeg",
    )
    with warnings.catch_warnings(action="ignore"):  # They tell of conversions that we ask for.
        written = write_raw_bids(
            raw,
            place,
            event_id=codes if len(raw.annotations) else None,
            format="BrainVision",
            allow_preload=True,
            overwrite=True,
            verbose="ERROR",
        )
    # MNE-BIDS takes the maker of the file format for the maker of the amplifier.
    _amend(written.fpath.with_suffix(".json"), Manufacturer="n/a")
    _amend(
        root / "dataset_description.json",
        Name="Sensorimotor-rhythm BCI recordings",
        GeneratedBy=[{"Name": tool, "Version": version(tool)} for tool in ("Rolandic", "MNE-BIDS")],
    )
    return Path(written.fpath)


def _amend(path: Path, **fields: object) -> None:
    amended = json.loads(path.read_text("utf-8-sig")) | fields
    path.write_text(json.dumps(amended, indent=4) + "\n", "utf-8")


def _printable(label: str) -> str:
    """Control characters part the fields of EDF's annotations and of a BIDS table."""
    return "".join(c if c.isprintable() else " " for c in label)


def _raw(recording: Recording, started: datetime | None) -> Raw:
    raw = to_raw(recording)
    raw.annotations.rename({text: _printable(text) for text in set(raw.annotations.description)})
    raw.info["description"] = "Simulated signal" if recording.info.simulated else None
    return raw.set_meas_date(started and started.astimezone(UTC))
