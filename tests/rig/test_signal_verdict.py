"""The signal check's verdict."""

import pytest

from rolandic.core.rig.signal_check import VERDICT_S, judge_signal
from rolandic.core.signal.quality import Quality
from rolandic.core.tasks.alert import Alert
from rolandic.core.tasks.frame import Frame, Phase, Scene

LABELS, GOOD = ("C3", "C1", "C4"), (Quality.GOOD,) * 3


def judged(time_s=VERDICT_S, quality=GOOD, alerts=(), **found):
    frame = Frame(0, 0, time_s, Scene(Phase.BLANK), quality=quality, **found)
    return judge_signal(LABELS, frame, alerts)


def test_nothing_is_good_until_there_is_enough_signal_but_a_fault_is_named_at_once():
    early = judged(0.3, (Quality.FLAT, *GOOD[1:]))
    assert early.states == {"C3": Quality.FLAT} and "C3" in early.advice[0]
    assert "good" not in " ".join([*judged(VERDICT_S - 0.05).advice, early.summary])
    assert "Every" in judged().advice[0] and judged().summary == "3 of 3 good"


def test_an_excluded_channel_is_neither_good_nor_faulty():
    found = {"quality": (Quality.FLAT, *GOOD[1:]), "without": ("C3", "C1", "Oz")}
    assert judged(0.3, **found).states == {"C3": "excluded", "C1": "excluded"}
    assert judged(**found).states == {"C3": "excluded", "C1": "excluded", "C4": Quality.GOOD}


@pytest.mark.parametrize(
    ("found", "named"),
    [
        ({"bridges": (("C3", "C1"),)}, "C3–C1"),
        ({"alerts": [Alert(kind="swapped", time_s=8, channels=("C3", "C4"), message="")]}, "C4"),
        (
            {"alerts": [Alert(kind="bridged", time_s=4, channels=("C3", "C4"), message="")]},
            "bridged",
        ),
        ({"alerts": [Alert(kind="scale", time_s=6, message="")]}, "scale"),
        ({"quality": (*GOOD[1:], Quality.MAINS)}, "C4"),
    ],
)
def test_all_is_never_good_beside_a_finding(found, named):
    verdict = judged(**found)
    words = " ".join(verdict.advice)
    assert named in words and "good" not in words and verdict.summary != judged().summary
