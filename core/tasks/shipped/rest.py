"""A baseline at rest, which gives the mu peak and the resting predictor (Blankertz 2010)."""

from typing import Literal

import numpy as np
from pydantic import Field

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.resting import (
    ELECTRODES,
    SHORTEST_S,
    resting_channels,
    resting_rhythm,
)
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.signal.quality import Quality
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Scene, Target
from rolandic.core.tasks.paradigm import Paradigm, ParadigmSetup
from rolandic.core.tasks.settings import TaskOptions
from rolandic.core.tasks.shapes import Instructions
from rolandic.core.tasks.spec import TaskSpec

_INSTRUCTIONS = {
    "open": "Relax and keep still, with your eyes on the cross.",
    "closed": "Close your eyes, relax and keep still, until you are told to open them.",
}
_READING_HOPS = 4 * HOPS_PER_S
_MOST_HOPS = 10 * 60 * HOPS_PER_S


class RestOptions(TaskOptions):
    """The rest task's own settings."""

    eyes: Literal["open", "closed"] = Field(
        default="open",
        title="Eyes",
        json_schema_extra={"words": {"open": "Open", "closed": "Closed"}},
    )


class RestParadigm(Paradigm):
    """Says what to do for a few seconds, and then shows the fixation cross."""

    def __init__(self, setup: ParadigmSetup) -> None:
        super().__init__(setup)
        self._hops = 0

    def follow(self, control: FloatArray | None) -> None:
        self._hops += 1

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        if phase is Phase.FEEDBACK and self._hops <= _READING_HOPS:
            shapes = [Instructions(_INSTRUCTIONS[self.options.eyes])]
            return Scene(Phase.READY, shapes=shapes, feedback=False)
        return Scene(phase, feedback=False)


class RestMeter:
    """Keeps the first ten minutes around C3 and C4, and measures them when asked."""

    def __init__(self, info: StreamInfo) -> None:
        self._labels = resting_channels(info.signal_labels)
        self._columns = info.pick(self._labels)
        self._rate_hz = info.rate_hz
        self._hops: list[FloatArray] = []

    def add(self, frame: Frame, samples_uv: FloatArray) -> None:
        if len(self._hops) >= _MOST_HOPS:
            return
        if frame.scene.phase is Phase.PAUSED or not len(samples_uv):
            self._hops.append(np.full((1, len(self._labels)), np.nan))
            return
        sound = [frame.quality[i] in (Quality.GOOD, Quality.MAINS) for i in self._columns]
        self._hops.append(np.where(sound, samples_uv[:, self._columns], np.nan))

    def metrics(self) -> dict[str, float]:
        if not self._hops:
            return {}
        samples_uv = np.concatenate(self._hops)
        # A Laplacian does better without a bad neighbour than without the time that it was bad.
        kept = np.flatnonzero(np.isnan(samples_uv).mean(axis=0) < 0.5).tolist()
        labels = [self._labels[i] for i in kept]
        if not (rhythm := resting_rhythm(samples_uv[:, kept], labels, self._rate_hz)):
            return {}
        return {"smr_db": rhythm.smr_db} | ({"mu_hz": rhythm.mu_hz} if rhythm.mu_hz else {})


TASK = TaskSpec(
    name="rest",
    title="Rest",
    description="A baseline with no task and no model. It gives the subject's mu peak.",
    paradigm=RestParadigm,
    options=RestOptions,
    trials=None,
    duration_s=60,
    slots=(),
    meter=lambda options, info: RestMeter(info),
    unmeasured=f"The rhythm at rest was not measured: that needs {SHORTEST_S:g} s of clean signal "
    f"on {' or '.join(ELECTRODES)}. Record for longer, or check those electrodes.",
    metric_words={
        "smr_db": "The rhythm at rest stands {:.1f} dB above the noise. People with more tend to "
        "do better, but it is a weak hint, and no reason to turn anyone away.",
        "mu_hz": "The mu peak is at {:.1f} Hz.",
    },
    metric_titles={"smr_db": "Rhythm above the noise (dB)", "mu_hz": "Mu peak (Hz)"},
)
