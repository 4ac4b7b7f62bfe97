"""What a hit earns, in its trial and over the days."""

import numpy as np
import pytest

from rolandic.app.gui.subject import scene_view, sounds
from rolandic.app.gui.subject.rewards import OPENING_S, Flower, streak_of
from rolandic.app.gui.subject.screen import SubjectScreen
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import Scored
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Scene, Target, Trial
from tests.gui.drawing import frame, pixels, shown

LEFT = Target("left", (-1.0,))
HIT = Trial(onset_s=0, target="left", result="left", outcome=Outcome.HIT, score=-1, duration_s=1)


@pytest.fixture
def clock(monkeypatch):
    clock = type("Clock", (), {"now_s": 1.0})
    clock.perf_counter = lambda: clock.now_s
    monkeypatch.setattr(scene_view, "time", clock)
    return clock


def picture(screen):
    return pixels(screen.grab().toImage()).astype(int)


def hit_in_a_row(screen, streak):
    screen.show_frame(frame(1, Scene(Phase.FEEDBACK, LEFT)))
    result = Scene(Phase.RESULT, LEFT, outcome=Outcome.HIT)
    screen.show_frame(Frame(2, 0, 0.1, result, trial=HIT))
    screen.follow(Scored((HIT,) * streak))
    return result


def test_a_void_trial_does_not_end_a_streak():
    assert streak_of([Outcome.HIT, Outcome.TIMEOUT, Outcome.HIT, Outcome.VOID, Outcome.HIT]) == 2
    assert streak_of([Outcome.HIT, Outcome.MISS]) == 0


def test_a_hit_blooms_in_the_middle_and_only_grows(qtbot, clock):
    screen = shown(qtbot, SubjectScreen())
    screen.show_caption("")
    empty, areas = picture(screen), []
    for streak in (1, 8):
        result, areas = hit_in_a_row(screen, streak), [*areas, []]
        for _ in range(7):
            screen.show_scene(result)
            rows, columns = np.nonzero((picture(screen) != empty).any(axis=2))
            for places, size in zip((rows, columns), empty.shape, strict=False):
                assert np.abs(places - size / 2).max() < 0.25 * len(empty)
            areas[-1].append(len(rows))
            clock.now_s += OPENING_S / 5
        assert areas[-1] == sorted(areas[-1]) and areas[-1][0] < areas[-1][-1] == areas[-1][-2]
    assert areas[0][-1] < areas[1][-1]


def test_feedback_looks_the_same_whatever_has_been_earned(qtbot, clock):
    screen, scene = shown(qtbot, SubjectScreen()), Scene(Phase.FEEDBACK, LEFT, bar=0.5)
    screen.show_scene(scene)
    before = picture(screen)
    hit_in_a_row(screen, 5)
    screen.flower = Flower((30, 20), "50")
    screen.show_caption("Relax")
    screen.show_scene(scene)
    assert (picture(screen) == before).all()


@pytest.mark.parametrize(("rewards", "n_tunes"), [(True, 3), (False, 1)])
def test_the_tune_grows_with_the_streak_unless_rewards_are_off(
    qtbot, monkeypatch, rewards, n_tunes
):
    played = []
    monkeypatch.setattr(sounds.Speaker, "_start", lambda self, clip: played.append(clip) or "")
    screen, tunes = shown(qtbot, SubjectScreen()), []
    screen.prepare(RunSettings(screen={"rewards": rewards}))
    for streak in (1, 2, 3):
        hit_in_a_row(screen, streak)
        tunes.append(played[-1])
    assert len({*tunes}) == n_tunes and tunes[0] == sounds.EVENT_TONES["hit"].clip()
    assert (screen.bloom is not None) == rewards


def test_the_flower_holds_every_hit_that_was_shown_and_a_transfer_run_has_none(operator, sim_model):
    def play(**values):
        operator.edit(operator.online.form, model=str(sim_model), **values)
        operator.click("Start")
        hits = operator.run_ended().summary.hits
        operator.click("Another session")
        assert hits
        return hits

    screen, rewards = operator.runner.screen, []
    operator.begin_with(speed="Full speed")
    operator.go_online(sim_model, trials=4)
    first = play()
    operator.until(lambda: screen.flower)
    assert screen.flower.hits_by_day == (first,)
    watching = operator.runner.updated.connect(
        lambda _: rewards.append(screen.bloom or screen.flower)
    )
    play(feedback=False)
    operator.runner.updated.disconnect(watching)
    assert rewards and not any(rewards) and screen.flower is None
    second = play(feedback=True)
    operator.until(lambda: screen.flower)
    assert screen.flower.hits_by_day == (first + second,)
