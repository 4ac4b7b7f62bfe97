"""What the subject screen paints and reports, with no engine behind it."""

from dataclasses import replace

import pytest

from rolandic.app.gui import theme
from rolandic.app.gui.subject.canvas import IDLE
from rolandic.app.gui.subject.screen import SubjectScreen
from rolandic.core.engine.commands import Unseen
from rolandic.core.session.commands import Drawn
from rolandic.core.tasks.frame import Phase
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings
from tests.gui.drawing import frame, pixels, shown, where


@pytest.mark.parametrize("size", [(320, 240), (1920, 1080), (600, 900)])
def test_the_target_and_the_cursor_stand_where_the_scene_says(qtbot, size):
    screen = shown(qtbot, SubjectScreen(), *size)
    paradigm = find_task("cursor").paradigm_of(TaskSettings(options={"targets": 4}))
    screen.show_scene(
        replace(paradigm.scene(Phase.FEEDBACK, paradigm.targets[0], None), cursor=(-0.4, -0.6))
    )
    (target_x, target_y), (x, y) = where(screen, theme.ORANGE), where(screen, theme.TEXT)
    assert target_x > 0.8 and target_y > 0.25
    assert x == pytest.approx(-0.37, abs=0.05) and y < -0.2
    assert where(screen, IDLE)[1] < target_y


def test_the_screen_reports_what_it_painted_and_when_it_is_gone(qtbot):
    screen, reports = SubjectScreen(), []
    screen.reported.connect(reports.append)
    shown(qtbot, screen)
    for hop in (1, 2):  # The second changes nothing, and must be reported all the same.
        screen.show_frame(frame(hop))
        assert not any(isinstance(report, Drawn) and report.hop == hop for report in reports)
        qtbot.waitUntil(lambda hop=hop: getattr(reports[-1], "hop", None) == hop)
    for vanish in (screen.showMinimized, screen.close):
        vanish()
        assert reports[-1] == Unseen(unseen=True)
        screen.present(screen)
        assert reports[-1] == Unseen(unseen=False)


def test_long_instructions_are_wrapped_and_stay_on_the_screen(qtbot):
    screen = shown(qtbot, SubjectScreen())
    screen.show_caption("Instructions", "Imagine squeezing that hand, again and again. " * 30)
    inked = pixels(screen.grab().toImage())[..., 0] > 100
    assert inked.any(axis=1).mean() > 0.4
    assert not (inked[[0, -1]].any() or inked[:, [0, -1]].any())
