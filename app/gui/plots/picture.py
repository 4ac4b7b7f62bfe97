"""A plot that a report's code has rendered, shown in the window."""

from PyQt5.QtCore import QRectF, QSizeF, Qt
from PyQt5.QtGui import QImage, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget


class Picture(QWidget):
    """A PNG image, as large as fits."""

    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()

    def show_png(self, png: bytes) -> None:
        self.image = QImage.fromData(png)
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        sheet = QRectF(self.rect())
        size = QSizeF(self.image.size())
        place = QRectF(
            sheet.topLeft(),
            size.scaled(sheet.size().boundedTo(size), Qt.AspectRatioMode.KeepAspectRatio),
        )
        place.moveCenter(sheet.center())
        pixels = (place.size() * self.devicePixelRatioF()).toSize()
        with QPainter(self) as painter:
            if not self.image.isNull():
                smooth = Qt.TransformationMode.SmoothTransformation
                painter.drawImage(place, self.image.scaled(pixels, transformMode=smooth))
