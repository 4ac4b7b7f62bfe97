"""A console on the offscreen platform, which is closed, with its run, after each test."""

import pytest
from PyQt5.QtCore import QObject, QUrl, pyqtSlot
from PyQt5.QtGui import QDesktopServices

from rolandic.app.gui.application import application
from rolandic.app.gui.console import Console
from rolandic.app.gui.subject.hand import flipbook
from tests.gui.operator import Operator


@pytest.fixture(scope="session")
def qapp():
    return application()


@pytest.fixture
def qtbot(qtbot):
    """pytest-qt holds widgets weakly, and one that is collected during its own event crashes Qt."""
    widgets, add = [], qtbot.addWidget

    def add_and_keep(widget):
        widgets.append(widget)
        add(widget)

    qtbot.addWidget = add_and_keep
    return qtbot


@pytest.fixture(autouse=True)
def no_flipbook_outlives_its_test():
    yield
    while flipbook._books:
        _, book = flipbook._books.popitem()
        book.closed = True
        book.thread.join()


@pytest.fixture
def open_console(qtbot):
    consoles = []

    def opened(**options):
        consoles.append(console := Console(**options))
        console.resize(1366, 768)
        console.show()
        return Operator(qtbot, console)

    yield opened
    for console in consoles:
        console.finish()
        console.runner.screen.deleteLater()
        console.deleteLater()


@pytest.fixture
def operator(open_console):
    return open_console()


@pytest.fixture
def jobs(monkeypatch):
    """The jobs that the console would have started."""
    started = []
    monkeypatch.setattr(
        "rolandic.app.gui.run.runner.Runner.start",
        lambda self, job, watch: started.append(job),
    )
    return started


class Browser(QObject):
    def __init__(self):
        super().__init__()
        self.opened = []

    @pyqtSlot(QUrl)
    def open(self, url):
        self.opened.append(url.toLocalFile())


@pytest.fixture
def browser(qapp):
    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser, "open")
    yield browser
    QDesktopServices.unsetUrlHandler("file")
