"""Export to BIDS, as BrainVision. File names do not depend on the order of export."""

import csv
import hashlib
import json
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rolandic.core.io.export.raw import BREAK_LABEL
from rolandic.core.io.export.tidy_csv import as_cell
from rolandic.core.io.from_mne import Raw
from rolandic.core.io.recording import Recording

_OWN_NUMBER = re.compile(r"(?:_run-(\d{1,6})(?:_\w+)?|\dR(\d{2})|_[a-z][a-z0-9-]*-(\d{2,4}))$")
"""As BIDS, BCI2000 and Rolandic number a run."""


@dataclass(frozen=True)
class BidsEntities:
    """The parts of a BIDS file name, each of letters and digits alone."""

    subject: str
    session: str | None
    task: str
    run: int | None
    simulated: bool = False

    @property
    def stem(self) -> str:
        session = f"_ses-{self.session}" if self.session else ""
        simulated = "_acq-simulated" if self.simulated else ""
        return f"sub-{self.subject}{session}_task-{self.task}{simulated}_run-{self.run:02}"


def subject_labels(ids: Iterable[str]) -> dict[str, str]:
    """Return each ID's letters and digits, with its hash if those could be someone else's."""
    labels = {id_: alphanumeric(id_.removeprefix("sub-")) for id_ in ids}
    uses = Counter(label.lower() for label in labels.values())
    for id_, label in labels.items():
        letters = unicodedata.normalize("NFKD", id_)
        is_cut = any(letter.isalnum() and not letter.isascii() for letter in letters)
        if is_cut or not label or uses[label.lower()] > 1:
            labels[id_] += "x" + hashlib.sha256(letters.encode(errors="replace")).hexdigest()[:8]
    return labels


def own_run_number(path: Path) -> int | None:
    found = _OWN_NUMBER.search(path.stem)
    return int(found[found.lastindex or 0]) if found else None


def numbered(names: list[BidsEntities]) -> list[BidsEntities]:
    """Give each run that has no number, or one that is taken, the first that is free."""
    taken, result = set(names), []
    for name in names:
        if name.run is None or name in result:
            name = next(new for n in count(1) if (new := replace(name, run=n)) not in taken)
            taken.add(name)
        result.append(name)
    return result


def alphanumeric(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))[:64]


_BLOCK_VALUES = 1 << 20


def event_codes(recordings: Iterable[Recording]) -> dict[str, int]:
    """Number the labels once for a whole data set, since BrainVision keeps only the numbers."""
    labels = {as_cell(marker.label) for recording in recordings for marker in recording.markers}
    ordered = [*sorted(labels - {BREAK_LABEL}), BREAK_LABEL]
    return {label: code for code, label in enumerate(ordered, 1)}


def write_bids(raw: Raw, root: Path, name: BidsEntities, codes: dict[str, int]) -> Path:
    """Add a recording to the data set at `root`, and return its header's path."""
    from mne_bids import BIDSPath, write_raw_bids

    raw.rename_channels({label: as_cell(label) for label in raw.ch_names}, verbose="ERROR")
    raw.annotations.rename({text: as_cell(text) for text in set(raw.annotations.description)})
    place = BIDSPath(
        root=root,
        subject=name.subject,
        session=name.session,
        task=name.task,
        acquisition="simulated" if name.simulated else None,
        run=f"{name.run:02}",
        datatype="ieeg" if "ecog" in raw.get_channel_types() else "eeg",
    )
    # MNE-BIDS would hold several copies of what it converts, and none of a file that it copies.
    with TemporaryDirectory(dir=root.parent) as folder, warnings.catch_warnings(action="ignore"):
        stored = _reopened(raw, _write_brainvision(raw, Path(folder), codes))
        event_id = codes if len(raw.annotations) else None
        written = write_raw_bids(stored, place, event_id=event_id, overwrite=True, verbose="ERROR")
    # It takes the maker of the file format for the maker of the amplifier.
    _amend(written.fpath.with_suffix(".json"), Manufacturer="n/a")
    _amend(
        root / "dataset_description.json",
        Name="Sensorimotor-rhythm BCI recordings",
        GeneratedBy=[{"Name": tool, "Version": version(tool)} for tool in ("Rolandic", "MNE-BIDS")],
    )
    return Path(written.fpath)


def describe_study(
    root: Path,
    name: str,
    participants: Mapping[str, Mapping[str, object]],
    descriptions: Mapping[str, str],
) -> None:
    """Name the data set, and write its table of participants, who are given by their labels."""
    columns = list(dict.fromkeys(column for row in participants.values() for column in row))
    lines = [["participant_id", *map(as_cell, columns)]]
    for label, row in participants.items():
        lines.append([f"sub-{label}", *(as_cell(row.get(column)) or "n/a" for column in columns)])
    with (root / "participants.tsv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter="\t", lineterminator="\n").writerows(lines)
    described = {c: {"Description": descriptions.get(c, "As the protocol asks")} for c in columns}
    (root / "participants.json").write_text(json.dumps(described, indent=4) + "\n", "utf-8")
    _amend(root / "dataset_description.json", Name=name)


def _write_brainvision(raw: Raw, folder: Path, codes: dict[str, int]) -> Path:
    """pybv takes only whole arrays, so it writes the markers and each block apart."""
    from mne import events_from_annotations
    from pybv import write_brainvision

    header = folder / "signal.vhdr"
    same = {"sfreq": raw.info["sfreq"], "fname_base": header.stem, "folder_out": folder}
    events = events_from_annotations(raw, codes, regexp=None, verbose="ERROR")[0][:, [0, 2]]
    write_brainvision(data=np.zeros((1, raw.n_times)), ch_names=["none"], events=events, **same)
    markers = header.with_suffix(".vmrk").read_bytes()
    units = ["n/a" if kind in ("stim", "misc") else "µV" for kind in raw.get_channel_types()]
    step = max(_BLOCK_VALUES // len(units), 1)
    with (folder / "joined").open("wb") as joined:
        for start in range(0, raw.n_times, step):
            block = raw.get_data(start=start, stop=start + step)
            write_brainvision(data=block, ch_names=raw.ch_names, unit=units, overwrite=True, **same)
            joined.write(header.with_suffix(".eeg").read_bytes())
    (folder / "joined").replace(header.with_suffix(".eeg"))
    header.with_suffix(".vmrk").write_bytes(markers)
    return header


def _reopened(raw: Raw, header: Path) -> Raw:
    """Open the BrainVision file, and give it back what that format cannot hold.

    The positions are left out: BIDS takes measured ones only, and ours are a template's.
    """
    import mne

    with mne.use_log_level("ERROR"):
        stored = mne.io.read_raw_brainvision(header, eog=(), misc=())
        names = dict(zip(raw.ch_names, stored.ch_names, strict=True))
        stored.set_channel_types(dict(zip(stored.ch_names, raw.get_channel_types(), strict=True)))
        stored.info["bads"] = [names[name] for name in raw.info["bads"]]
        stored.info["line_freq"] = raw.info["line_freq"]
        return stored.set_meas_date(raw.info["meas_date"]).set_annotations(raw.annotations)


def _amend(path: Path, **fields: object) -> None:
    amended = json.loads(path.read_text("utf-8-sig")) | fields
    path.write_text(json.dumps(amended, indent=4) + "\n", "utf-8")
