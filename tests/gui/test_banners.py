"""Where banners show, and when an error goes."""

from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtWidgets import QApplication, QPushButton, QStackedWidget

from rolandic.app.gui.widgets.banner import Banner

LONG = "Something went wrong, and this says at some length what to do about it. " * 6


def places(console):
    for _ in range(3):  # Each nested layout settles in a pass of its own.
        QApplication.processEvents()
    buttons = (one for one in console.findChildren(QPushButton) if one.isVisible())
    return {one: (one.mapTo(console, QPoint()), one.size()) for one in buttons}


def test_no_banner_moves_a_button_in_any_view(operator):
    console = operator.console
    banners = [banner for banner in console.findChildren(Banner) if banner.page]
    assert len(banners) > 20
    for page in console.pages.values():
        page.parent().setCurrentWidget(page)
        for index in range(page.count() if isinstance(page, QStackedWidget) else 0):
            page.setCurrentIndex(index)
            before = places(console)
            for banner in banners:
                banner.say(LONG, "warning")
            assert before.items() < places(console).items()
            for banner in banners:
                banner.clear()


def test_a_banner_keeps_its_place_under_a_later_one_and_shows_only_on_its_page(operator):
    console = operator.console
    console.show_error("The first.")
    before = places(console)
    console.preparing.say(LONG)
    operator.online.view.outcome.say("On another page.")
    assert before.items() < places(console).items()
    assert console.preparing.words.height() >= console.preparing.words.heightForWidth(
        console.preparing.words.width()
    )
    assert console.preparing.geometry().bottom() < console.message.geometry().top()
    assert not operator.online.view.outcome.isVisible()


def test_the_next_action_clears_an_error(operator):
    page = operator.subject
    for act in (
        lambda: operator.click("Add"),
        lambda: operator.qtbot.keyClick(page.new_id, Qt.Key_Return),
    ):
        page.new_id.setText("a/b")
        page.add.click()
        page.add.click()
        assert "a/b" in operator.error
        operator.click("File")  # A tab is no action.
        assert "a/b" in operator.error
        page.new_id.setText("S01")
        act()
        assert not operator.error and not operator.console.message.isVisible()


def test_the_analyse_tabs_message_stays_on_its_tab(operator, sim_model):
    operator.replay.open(sim_model)  # It is no recording.
    operator.click("Analyse")
    message = operator.replay.tabs["Analyse"].message
    operator.until(message.isVisible)
    operator.click("Compare")
    assert not message.isVisible()
