"""Opening recordings."""

import numpy as np
from PyQt5.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt5.QtGui import QDropEvent


def test_a_dropped_file_that_cannot_be_read_is_explained(operator, tmp_path):
    (path := tmp_path / "notes.bin").write_bytes(b"\x00\x01 not a recording")
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    drop = QDropEvent(QPointF(9, 9), Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier)
    operator.console.dropEvent(drop)
    outcome = operator.replay.viewer.banner
    operator.until(outcome.isVisible)
    assert "notes.bin" in outcome.words.text()


def test_a_missing_rate_is_asked_for_and_the_window_stays_narrow(operator, qtbot, tmp_path):
    np.save(path := tmp_path / "cap.npy", np.random.default_rng(0).normal(0, 8, (500, 2)))
    page = operator.replay
    page.open(path)
    operator.until(page.fields.rate.isVisible)
    page.fields.rate.setValue(100)
    qtbot.keyClick(page.fields.rate, Qt.Key_Return)
    operator.until(lambda: page.viewer.page.contents)
    assert page.viewer.span_s == 5 and not page.viewer.banner.isVisible()
    assert operator.console.width() == 1366
