"""A recording, served as a live LSL stream with its markers."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from rolandic.core.devices.outputs.lsl import OutletChannel, drain, open_outlet
from rolandic.core.devices.sources.discovery import load_pylsl
from rolandic.core.io.recording import Recording
from rolandic.core.signal.inputs import Break, Gap
from rolandic.core.signal.stream import REPLAY_PREFIX, SIGNAL_KINDS, ChannelKind

_CHUNK_S = 0.02
_BREAK_S = 1.0
_FASTEST = 50.0
"""LSL cannot tell a sender to wait, so the top speed is one that a receiver can follow."""
_MARKER_GRACE_S = 2.0


def serve_recording(
    recording: Recording,
    speed: float | None,
    stop: threading.Event,
    announce: Callable[[str], None],
) -> None:
    """Play `recording` once, from when a receiver connects, until its end or until `stop` is set.

    Timestamps keep the recording's own spacing at any speed, so markers stay on their samples.
    """
    name = f"{REPLAY_PREFIX}{recording.path.stem}"
    signal, markers = _open_outlets(recording, name)
    announce(
        f'Serving "{name}" and its markers. It starts when a receiver connects. '
        'To play its cues, give a run `source="lsl"` `cues="lsl"`.'
    )
    while not signal.have_consumers():
        if stop.wait(0.02):
            return
    # The receiver may open its marker inlet second, and must not miss the first cue.
    deadline_s = time.monotonic() + (_MARKER_GRACE_S if recording.markers else 0)
    while not markers.have_consumers() and time.monotonic() < deadline_s and not stop.wait(0.02):
        pass
    announce(f"Playing {recording.duration_s:.0f} s.")
    _play(recording, signal, markers, speed or _FASTEST, stop)
    drain((signal, markers), 0.25 if stop.is_set() else 1.0)


def _open_outlets(recording: Recording, name: str) -> tuple[Any, Any]:
    info = recording.info
    channels = [
        OutletChannel(
            channel.label if info.labelled or channel.kind not in SIGNAL_KINDS else "",
            "ECoG" if channel.kind is ChannelKind.ECOG else channel.kind.upper(),
            "microvolts" if channel.kind in SIGNAL_KINDS else "none",
        )
        for channel in info.channels
    ]
    owner = str(recording.path.resolve())
    metadata = {"simulated": str(info.simulated).lower()}
    label = [OutletChannel("marker", "Marker")]
    return (
        open_outlet(
            name, "EEG", channels, info.rate_hz, "double64", owner=owner, metadata=metadata
        ),
        open_outlet(
            f"{name} markers", "Markers", label, 0, "string", owner=owner, metadata=metadata
        ),
    )


def _play(
    recording: Recording, signal: Any, markers: Any, speed: float, stop: threading.Event
) -> None:
    rate_hz = recording.info.rate_hz
    scales = [c.uv_per_unit if c.kind in SIGNAL_KINDS else 1.0 for c in recording.info.channels]
    step = max(round(_CHUNK_S * rate_hz * max(speed, 1)), 1)
    waiting = deque(recording.markers)
    clock = load_pylsl().local_clock
    started_s, played_s, row = clock(), 0.0, 0
    for item in recording.inputs():
        if isinstance(item, Gap | Break):
            played_s += item.n_samples / rate_hz if isinstance(item, Gap) else _BREAK_S
            continue
        for start in range(0, len(item.values), step):
            values = np.ascontiguousarray(item.values[start : start + step] * scales)
            stamps_s = started_s + played_s + np.arange(1, len(values) + 1) / rate_hz
            played_s += len(values) / rate_hz
            if stop.wait(max(started_s + played_s / speed - clock(), 0)):
                return
            while waiting and waiting[0].row < row + len(values):
                marker = waiting.popleft()
                markers.push_sample([marker.label], stamps_s[max(marker.row - row, 0)])
            signal.push_chunk(values, stamps_s.tolist())
            row += len(values)
