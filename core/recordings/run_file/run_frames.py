"""A frame as one row of numbers."""

import math
from collections.abc import Sequence

import numpy as np

from rolandic.core.recordings.run_file.run_log import Column
from rolandic.core.signals.arrays import FloatArray
from rolandic.core.tasks.frame import Frame, Phase, Target

PHASES = tuple(Phase)
"""Recordings store a phase by its place here, so a new one goes at the end."""


def column_names(n_axes: int, targets: Sequence[Target]) -> list[str]:
    fixed = [column.name.lower() for column in Column if column is not Column.CONTROL]
    controls = [f"{name}_{axis + 1}" for name in ("control", "decoded") for axis in range(n_axes)]
    return fixed + controls + (["goal_x", "goal_y"] if any(t.moves for t in targets) else [])


def frame_row(frame: Frame, decoded: Frame | None, latency_ms: float, n_axes: int) -> FloatArray:
    """Every run has the decoder's own columns, so that their number tells no sham from real."""
    scene, own, nan = frame.scene, (decoded or frame).control, math.nan
    return np.array(
        [
            frame.hop,
            frame.end_sample,
            PHASES.index(scene.phase),
            scene.targets.index(scene.target) if scene.target in scene.targets else nan,
            *(scene.cursor or (nan if scene.bar is None else scene.bar, nan)),
            nan if scene.hand is None else scene.hand,
            latency_ms,
            *([nan] * n_axes if frame.control is None else frame.control.tolist()),
            *([nan] * n_axes if own is None else own.tolist()),
            *((scene.goal or (nan, nan)) if any(t.moves for t in scene.targets) else ()),
        ]
    )
