"""A frame as one row of numbers."""

import math

import numpy as np

from rolandic.core.io.run_file.run_log import Column, RunHeader
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.tasks.frame import Frame, Phase

PHASES = tuple(Phase)
"""Recordings store a phase by its place here, so a new one goes at the end."""


def column_names(n_axes: int, header: RunHeader) -> list[str]:
    fixed = [column.name.lower() for column in Column if column is not Column.CONTROL]
    names = ("control", "decoded") if header.has_decoded_columns else ("control",)
    controls = [f"{name}_{axis + 1}" for name in names for axis in range(n_axes)]
    return fixed + controls + (["goal_x", "goal_y"] if any(t.moves for t in header.targets) else [])


def frame_row(
    frame: Frame, decoded: Frame | None, latency_ms: float, n_axes: int, header: RunHeader
) -> FloatArray:
    scene, nan = frame.scene, math.nan
    sources = (frame, decoded or frame) if header.has_decoded_columns else (frame,)
    controls = ([nan] * n_axes if f.control is None else f.control.tolist() for f in sources)
    return np.array(
        [
            frame.hop,
            frame.end_sample,
            PHASES.index(scene.phase),
            scene.targets.index(scene.target) if scene.target in scene.targets else nan,
            *(scene.cursor or (nan if scene.bar is None else scene.bar, nan)),
            nan if scene.hand is None else scene.hand,
            latency_ms,
            *(value for control in controls for value in control),
            *((scene.goal or (nan, nan)) if any(t.moves for t in scene.targets) else ()),
        ]
    )
