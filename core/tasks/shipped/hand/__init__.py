"""The robotic hand: a movement against rest (Gruenwald 2017), or left against right."""

from collections.abc import Sequence

from pydantic import JsonValue

from rolandic.core.decoding.classes import Slot
from rolandic.core.decoding.online.hand_learner import PRESETS, TRIALS_PER_CLASS, HandLearner
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.tasks.settings import Timing
from rolandic.core.tasks.shipped.hand.closures import METRIC_TITLES, METRIC_WORDS, meter_for
from rolandic.core.tasks.shipped.hand.modes import MODES
from rolandic.core.tasks.shipped.hand.options import TWO_HANDS, HandOptions
from rolandic.core.tasks.spec import TaskSpec


def _refusal(classes: Sequence[str]) -> str:
    if (len(classes) == 2 and classes[0] == "rest") or tuple(classes) == TWO_HANDS:
        return ""
    return (
        "The hand needs rest against one movement, or left against right. "
        'Calibrate with `classes="rest,fist"`, or let the hand train itself with `model="none"`.'
    )


def _self_training(
    options: HandOptions, info: StreamInfo
) -> tuple[HandLearner, dict[str, JsonValue]]:
    start_s, stop_s = PRESETS[options.movement, options.band].vote_s
    learner = HandLearner(info, options.band, options.movement)
    return learner, {"vote_s": [start_s, stop_s]} if options.mode == "trial" else {}


TASK = TaskSpec(
    name="hand",
    title="Robotic hand",
    description="A hand closes, opens or lifts when the subject attempts that movement.",
    instructions="Imagine the movement, or rest, as you are asked.",
    paradigm=lambda setup: MODES[setup.options.mode](setup),
    options=HandOptions,
    trials=20,
    # Gruenwald 2017: a 4 s cue, and 2.15 to 3.6 s until the next.
    timing=Timing(cue_s=0.5, feedback_s=3.5, result_s=1.5, blank_s=0.65, jitter_s=1.45),
    classes=("rest", "fist"),
    slots=(Slot.AGAINST_REST, Slot.TWO_MOVEMENTS),
    refusal=_refusal,
    suits=lambda classes: len(classes) == 2 and classes[0] == "rest",
    training_trials=2 * TRIALS_PER_CLASS,
    self_training=_self_training,
    drives_hand=True,
    triggers=True,
    meter=lambda options, info: meter_for(options),
    metric_words=METRIC_WORDS,
    metric_titles=METRIC_TITLES,
    headline=(
        ("{detected:.0%}", "of attempts detected (chance {detected_by_chance:.0%})"),
        ("{delay_s:.1f} s", "from cue to movement"),
        ("{false_per_minute:.1f}", "false activations a minute"),
    ),
)
