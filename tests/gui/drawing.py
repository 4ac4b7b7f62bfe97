"""Showing a widget, and looking at its pixels."""

import numpy as np
from PyQt5.QtGui import QColor, QImage

from rolandic.core.tasks.frame import Frame, Phase, Scene


def pixels(image):
    """Return (rows, columns, RGBA)."""
    image = image.convertToFormat(QImage.Format_RGBA8888)
    values = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return values.reshape(image.height(), image.width(), 4)


def where(widget, colour):
    """Return the middle of all that has this colour, from -1 to 1 with y upward, or None."""
    picture = pixels(widget.grab().toImage())
    rows, columns = np.nonzero((picture == QColor(colour).getRgb()).all(axis=2))
    if not len(rows):
        return None
    return 2 * columns.mean() / picture.shape[1] - 1, 1 - 2 * rows.mean() / picture.shape[0]


def shown(qtbot, widget, width=800, height=500):
    qtbot.addWidget(widget)
    widget.resize(width, height)
    with qtbot.waitExposed(widget):
        widget.show()
    return widget


def frame(hop, scene=None):
    return Frame(hop, 0, hop / 20, scene or Scene(Phase.BLANK))
