"""The windows on a small screen."""

from rolandic.app.gui.command_window import CommandWindow


def test_every_page_fits_a_small_laptop(operator):
    least = operator.console.minimumSizeHint()
    assert least.width() <= 1280 and least.height() <= 640


def test_a_commands_window_leaves_a_small_laptop_room_for_the_subject_screen(qtbot):
    qtbot.addWidget(window := CommandWindow())
    assert window.minimumSizeHint().width() <= 0.64 * 1366
