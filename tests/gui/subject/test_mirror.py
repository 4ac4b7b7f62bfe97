"""The subject's window over its mirror, on one monitor."""

from PyQt5.QtCore import QPoint, QRect


def test_the_subjects_window_covers_its_mirror_exactly_or_the_mirror_is_blank(operator, sim_model):
    operator.begin_with(speed="Speed 1×")
    operator.go_online(sim_model)
    operator.click("Start")
    screen, mirror = operator.runner.screen, operator.online.view.mirror

    def covered():
        return screen.frameGeometry() == QRect(mirror.mapToGlobal(QPoint()), mirror.size())

    operator.until(covered)
    operator.console.setGeometry(30, 20, 1920, 1080)
    operator.until(lambda: mirror.width() > 500 and covered())
    assert not mirror.blank
    screen.move(screen.pos() + QPoint(0, 120))
    operator.until(lambda: mirror.blank)
    screen.move(0, 0)
    operator.until(lambda: not mirror.blank)
    assert screen.pos() == QPoint()
