"""The public recordings as runs, each with a model that was calibrated on other signal."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from rolandic.core import api
from rolandic.core.io.recording import Recording
from rolandic.core.signal.inputs import Marker
from rolandic.core.signal.stream import Channel, StreamInfo
from tests.engine.planted import with_values

HANDS, HANDS_AND_FEET = "T1=left,T2=right", "T1=hands,T2=feet"
IMAGINED_HANDS = (4, 8, 12)
_PHYSIONET_SETS = {
    IMAGINED_HANDS: HANDS,
    (3, 7, 11): HANDS,
    (6, 10, 14): HANDS_AND_FEET,
    (5, 9, 13): HANDS_AND_FEET,
}
_OTHER_FILES = (
    "eegmmidb/S001/S001R01.edf",
    "eegmmidb/S001/S001R02.edf",
    "eegmmidb/S100/S100R06.edf",
    "formats/bci2000/CursorTaskS001R01.dat",
    "formats/bdf/eeglab_test.bdf",
    "formats/fif/r_l_imagined_raw.fif.gz",
    "formats/gdf/neurofeedback.gdf",
    "formats/muse/data_2017-09-13-15.55.05.csv",
    "formats/openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt",
    "formats/unicorn/UnicornRecorder_20220625_121622.csv",
    "formats/xdf/sub-P001_ses-S001_task-MISwitch_run-002_eeg.xdf",
)
"""All other real EEG of a minute or more."""


@dataclass(frozen=True)
class Run:
    name: str
    recording: Recording
    model: api.Model
    classes: str

    def play(self, recording: Recording | None = None) -> api.Summary:
        return api.replay(recording or self.recording, model=self.model, classes=self.classes)


def _leaving_one_out(recordings: list[Recording], classes: str) -> Iterator[Run]:
    for held_out in recordings:
        others = [one for one in recordings if one is not held_out]
        model = api.calibrate(others, classes=classes, prior="none").model
        yield Run(held_out.path.stem, held_out, model, classes)


def physionet(folder: Path, sets=tuple(_PHYSIONET_SETS)) -> Iterator[Run]:
    for subject in sorted((folder / "eegmmidb").iterdir()):
        for numbers in sets:
            paths = [subject / f"{subject.name}R{number:02}.edf" for number in numbers]
            if all(path.exists() for path in paths):
                yield from _leaving_one_out([*map(api.read, paths)], _PHYSIONET_SETS[numbers])


def bci2000(folder: Path) -> Iterator[Run]:
    paths, montage = sorted(folder.glob("bci2000/*.dat")), folder / "bci2000/eeg64.loc"
    return _leaving_one_out([api.read(path, montage=montage) for path in paths], "1=hands,2=feet")


def graz(folder: Path) -> Iterator[Run]:
    """Later days, with the first day's model. A day's trials are laid end to end."""
    for first in sorted(folder.glob("graz2b/B??01T.mat")):
        days = [_graz_day(path) for path in sorted(first.parent.glob(f"{first.name[:3]}*.mat"))]
        model = api.calibrate(days[:1], classes="1=left,2=right", prior="none").model
        yield from (Run(day.path.stem, day, model, "1=left,2=right") for day in days[1:])


def more_labs(folder: Path) -> Iterator[Run]:
    """The second half of each person's runs, with a model of the first."""
    for path in sorted(folder.glob("more-labs/*.fif")):
        whole = api.read(path)
        middle = whole.markers[len(whole.markers) // 2].row
        first, second = _part(whole, 0, middle), _part(whole, middle, whole.n_samples)
        model = api.calibrate([first], classes=HANDS, prior="none").model
        yield Run(path.stem.removesuffix("_raw"), second, model, HANDS)


def other_files(folder: Path) -> Iterator[Run]:
    """The second half of each, with a model of the first. Their cues are made up."""
    for name in _OTHER_FILES:
        recording = api.read(folder / name)
        values = recording.read(0, recording.n_samples).values
        first, second = (_with_cues(recording, half) for half in np.array_split(values, 2))
        model = api.calibrate([first], classes=HANDS, prior="none").model
        yield Run(recording.path.stem, second, model, HANDS)


def _graz_day(path: Path) -> Recording:
    stored = loadmat(path)
    n_samples, n_channels, _ = stored["data"].shape
    channels = [Channel(label=label) for label in ("C3", "Cz", "C4")]
    info = StreamInfo(name=path.name, rate_hz=250, channels=channels)
    markers = tuple(
        Marker(label=str(int(label)), row=trial * n_samples, duration_s=3.9)
        for trial, label in enumerate(stored["label"].ravel())
    )
    values = stored["data"].transpose(2, 0, 1).reshape(-1, n_channels)
    return with_values(Recording(path, "MATLAB", info, 0, None, markers), values)


def _part(recording: Recording, start: int, stop: int) -> Recording:
    markers = tuple(
        Marker(label=marker.label, row=marker.row - start, duration_s=marker.duration_s)
        for marker in recording.markers
        if start <= marker.row < stop
    )
    values = recording.read(start, stop).values
    return with_values(replace(recording, markers=markers, faults=()), values)


def _with_cues(recording: Recording, values) -> Recording:
    step = round(2.5 * recording.info.rate_hz)
    rows = range(step // 2, len(values) - step, step)
    labels = np.random.default_rng(0).permutation(np.resize(["T1", "T2"], len(rows)))
    markers = tuple(
        Marker(label=label, row=row, duration_s=2.4)
        for label, row in zip(labels, rows, strict=True)
    )
    return with_values(replace(recording, markers=markers, faults=()), values)
