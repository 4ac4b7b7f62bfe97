"""A patch that flashes for a photodiode, to time the way from a sample to light."""

from typing import Literal

from pydantic import Field

from rolandic.core.errors import InputError
from rolandic.core.signal.channels import normalise_label
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target
from rolandic.core.tasks.paradigm import Paradigm, ParadigmSetup
from rolandic.core.tasks.settings import TaskOptions, Timing
from rolandic.core.tasks.shapes import Patch
from rolandic.core.tasks.spec import TaskSpec

FLASH = "flash"
_PLACES = {
    "bottom-left": (-1.0, -1.0),
    "bottom-right": (1.0, -1.0),
    "top-left": (-1.0, 1.0),
    "top-right": (1.0, 1.0),
    "centre": (0.0, 0.0),
}


class TimingOptions(TaskOptions):
    """The timing task's own settings."""

    channel: str = Field(default="", title="Photodiode channel")
    """The photodiode's. Empty: the patch only flashes, as for an oscilloscope."""
    place: Literal["bottom-left", "bottom-right", "top-left", "top-right", "centre"] = Field(
        default="bottom-left", title="Patch position"
    )


class FlashParadigm(Paradigm):
    """Each trial is a flash, which is drawn as any cue is."""

    def __init__(self, setup: ParadigmSetup) -> None:
        super().__init__(setup, [Target(FLASH, (0.0,))])

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        patch = Patch(_PLACES[self.options.place], lit=target is not None)
        return Scene(phase, target, self.targets, shapes=[patch], feedback=False)


def column_of(channel: str, info: StreamInfo) -> int:
    """Return where a channel of any kind stands in the stream."""
    labels = [one.label for one in info.channels]
    loosely = [normalise_label(label).lower() for label in labels]
    if channel in labels:
        return labels.index(channel)
    if (wanted := normalise_label(channel).lower()) in loosely:
        return loosely.index(wanted)
    raise InputError(
        f'"{info.name}" has no channel "{channel}". Its channels are {", ".join(labels)}. '
        "Name the photodiode's with `channel=`."
    )


def no_photodiode(simulated_source: str) -> InputError:
    return InputError(
        f'"{simulated_source}" is simulated, and has no photodiode. '
        "Name your amplifier with `source=`."
    )


def _check(options: TimingOptions, info: StreamInfo) -> None:
    if options.channel and info.simulated:
        raise no_photodiode(info.name)
    if options.channel:
        column_of(options.channel, info)


TASK = TaskSpec(
    name="timing",
    title="Timing",
    description="A patch flashes for a photodiode. No subject is needed.",
    instructions="Hold the photodiode over the black square.",
    paradigm=FlashParadigm,
    options=TimingOptions,
    trials=30,
    chooses=False,
    # Slow enough for any rig, and irregular, so that nothing periodic can pass for the flashes.
    timing=Timing(ready_s=10, cue_s=0.1, feedback_s=0.8, result_s=0, blank_s=1.1, jitter_s=0.4),
    slots=(),
    check=_check,
)
