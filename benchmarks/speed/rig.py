"""What the parts share: the program, and a simulated subject under a 64-channel cap."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from rolandic.core import api
from rolandic.core.devices.sources.registry import open_source
from rolandic.core.devices.sources.source import SourceSettings

CAP = "bci2000-64"


def start(*arguments: object) -> subprocess.Popen[str]:
    command = [sys.executable, "-m", "rolandic.app", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)


def default_model(folder: Path, classes: str = "left,right") -> Path:
    if not (path := folder / f"{classes}.json").exists():
        cues = api.run("sim", task="cue", classes=classes, profile=CAP, seed=1)
        api.save_model(api.calibrate([cues.recording]).model, path)
    return path


def simulated_hops(count: int) -> tuple[tuple[str, ...], list[np.ndarray]]:
    """Return the labels, and each hop's samples at 160 Hz."""
    source = open_source(SourceSettings(profile=CAP), seed=2)
    return source.info.signal_labels, [source.read(0)[0].values for _ in range(count)]


def signal_outlet(name: str, labels: tuple[str, ...], rate_hz: float):
    import pylsl

    info = pylsl.StreamInfo(name, "EEG", len(labels), rate_hz, "float32", name)
    info.set_channel_labels(list(labels))
    info.set_channel_units("microvolts")
    return pylsl.StreamOutlet(info)
