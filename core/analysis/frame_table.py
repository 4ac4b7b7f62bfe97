"""A recorded run hop by hop, as its subject was shown it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rolandic.core.errors import InputError
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.run_log import Column
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.store.store import visible_run_of
from rolandic.core.tasks.frame import Phase

_NUMBERS = (Column.CURSOR_X, Column.CURSOR_Y, Column.HAND, Column.LATENCY_MS)


def frame_columns(recording: Recording) -> dict[str, NDArray[Any]]:
    """Return named columns with a row for each hop. What a hop lacks is NaN or None."""
    run = visible_run_of(recording)
    if run is None:
        raise InputError(
            f"{recording.path.name} is no run of Rolandic's, so it holds no frames and no control "
            "signal. Replay it with `on_frame=` to get them."
        )
    frames = run.frames()
    ends, control = frames[:, Column.END_SAMPLE].astype(np.int64), frames[:, Column.CONTROL :]
    return {
        "hop": frames[:, Column.HOP].astype(np.int64),
        "end_sample": ends,
        "time_s": ends / run.header.info.rate_hz,
        "phase": _named(frames[:, Column.PHASE], [phase.value for phase in Phase]),
        "target": _named(frames[:, Column.TARGET], [one.name for one in run.header.targets]),
        **{f"control{axis + 1 if axis else ''}": values for axis, values in enumerate(control.T)},
        **{column.name.lower(): frames[:, column] for column in _NUMBERS},
    }


def control_signals(recording: Recording, n_samples: int) -> dict[str, FloatArray]:
    """Return each axis at the signal's rate: a hop's value, from its last sample to the next's."""
    columns = frame_columns(recording)
    hops = np.searchsorted(columns["end_sample"] - 1, np.arange(n_samples), side="right")
    axes = [name for name in columns if name.startswith("control")]
    return {name: np.concatenate([[np.nan], columns[name]])[hops] for name in axes}


def _named(places: FloatArray, names: list[str]) -> NDArray[Any]:
    known = (places >= 0) & (places < len(names))
    return np.array([*names, None], dtype=object)[np.where(known, places, -1).astype(np.int64)]
