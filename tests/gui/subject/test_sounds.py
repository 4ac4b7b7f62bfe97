"""What the subject hears, and what happens where nothing can be heard."""

import numpy as np
import pytest

from rolandic.app.gui import theme
from rolandic.app.gui.subject import sounds
from rolandic.app.gui.subject.screen import SubjectScreen
from rolandic.app.gui.subject.sounds import CLASS_TONES, EVENT_TONES, sound_of
from rolandic.core.decoding.classes import KNOWN_CLASSES
from rolandic.core.session.screen_settings import ScreenSettings
from rolandic.core.session.settings import RunSettings
from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target
from tests.gui.drawing import frame, shown, where

LEFT, RIGHT = Target("left", (-1.0,)), Target("right", (1.0,))
RUN = [
    Scene(Phase.READY),
    *[Scene(Phase.CUE, LEFT)] * 2,
    Scene(Phase.FEEDBACK, LEFT),
    *[Scene(Phase.RESULT, LEFT, outcome=Outcome.HIT)] * 2,
    Scene(Phase.FIXATION),
    Scene(Phase.WARNING),
    Scene(Phase.FEEDBACK, RIGHT),
    Scene(Phase.BLANK),
    *[Scene(Phase.DONE)] * 2,
]


@pytest.mark.parametrize(
    ("settings", "heard"),
    [
        ({}, ["cue", "hit", "warning", "done"]),
        ({"sounds": False}, []),
        ({"cues": "both"}, ["left", "hit", "warning", "right", "stop", "done"]),
        ({"cues": "sound", "sounds": False}, ["left", "stop", "right", "stop"]),
    ],
)
def test_each_event_is_heard_once(settings, heard):
    pairs = zip([None, *RUN], RUN, strict=False)
    names = (sound_of(before, scene, ScreenSettings(**settings)) for before, scene in pairs)
    assert [name for name in names if name] == heard


def test_every_class_has_a_tune_of_its_own_and_left_is_in_the_left_ear():
    tunes = [tone.notes_hz for tone in (CLASS_TONES | EVENT_TONES).values()]
    assert CLASS_TONES.keys() == KNOWN_CLASSES.keys() and len({*tunes}) == len(tunes)
    clip = CLASS_TONES["left"].clip()
    left, right = np.frombuffer(clip.samples, "<i2").reshape(-1, 2).T
    peak_hz = np.abs(np.fft.rfft(left)).argmax() * clip.rate_hz / len(left)
    assert peak_hz == pytest.approx(440, abs=5) and not right.any()


def test_with_no_audio_the_operator_is_told_and_cues_by_sound_are_shown(qtbot, monkeypatch):
    monkeypatch.setattr(sounds.Speaker, "_start", lambda self, clip: "it is unplugged")
    screen = shown(qtbot, SubjectScreen())
    screen.prepare(RunSettings(screen=ScreenSettings(cues="sound")))
    screen.show_frame(frame(1, Scene(Phase.CUE, LEFT)))
    assert "unplugged" in screen.sound_problem and where(screen, theme.ORANGE)
    screen.prepare(RunSettings(screen=ScreenSettings(sounds=False)))
    assert not screen.sound_problem
