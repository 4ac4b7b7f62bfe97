"""Opening recordings."""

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
