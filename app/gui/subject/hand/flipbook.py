"""Every pose of a hand, drawn ahead in a thread, so that a refresh only has to blend two."""

import math
import threading
from bisect import bisect
from collections import OrderedDict
from typing import NamedTuple

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QImage, QPainter

from rolandic.app.gui.subject.hand import POSES
from rolandic.app.gui.subject.hand.picture import hand_image
from rolandic.core.tasks.shapes import Action, Skin, View

FINEST_UNIT_PX = 12.0
"""A screen of over 1200 lines enlarges the pictures, which bounds their memory."""
_MOST_BOOKS = 3
"""The subject's screen, its mirror and a preview."""
_MOST_BYTES = 256 * 2**20
_ORDER = sorted(range(POSES + 1), key=lambda step: -math.gcd(step, POSES))
"""The two ends come first, and then ever finer steps, so that an early movement has some."""
_FILLING = threading.Lock()
"""Flipbooks take turns, so that they never take more than one core from a run."""


class Look(NamedTuple):
    """All that a hand's pictures depend on, but for the pose."""

    action: Action
    view: View
    skin: Skin
    unit_px: float


class Flipbook:
    """The pictures of one look. `open_book` shares them."""

    def __init__(self, look: Look, finer: "Flipbook | None" = None) -> None:
        """What a `finer` flipbook of the same hand has drawn is only made smaller."""
        self.look, self._finer = look, finer
        self.pages: dict[int, QImage] = {}
        self.n_bytes = (POSES + 1) * self._page(0).sizeInBytes()
        self.closed = False
        # It is no daemon, since one that is cut off inside Qt can crash the exit.
        self.thread = threading.Thread(target=self._fill, name="hand pictures")
        self.thread.start()

    def picture(self, pose: float) -> QImage:
        """Return a right hand: a step that has been drawn, or else a blend of the nearest two."""
        place = min(max(pose, 0.0), 1.0) * POSES
        if place == POSES or (abs(place - round(place)) < 1e-6 and round(place) in self.pages):
            return self._page(round(place))
        steps = sorted({*self.pages.copy(), POSES})
        after = bisect(steps, place)
        below, above = steps[after - 1], steps[after]
        picture = self._page(below).copy()
        with QPainter(picture) as painter:
            painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Source)
            painter.setOpacity((place - below) / (above - below))
            painter.drawImage(0, 0, self._page(above))
        return picture

    def _page(self, step: int) -> QImage:
        if step not in self.pages:
            self.pages[step] = self._draw(step)
        return self.pages[step]

    def _draw(self, step: int) -> QImage:
        action, view, skin, unit_px = self.look
        if (finer := self._finer) and step in finer.pages:
            page = finer.pages[step]
            width = round(page.width() * unit_px / finer.look.unit_px)
            return page.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        return hand_image(action, view, skin, step / POSES, unit_px)

    def _fill(self) -> None:
        self._page(POSES)  # Every blend may need it, so it waits for no other flipbook.
        for step in _ORDER:
            with _FILLING:
                if self.closed or not threading.main_thread().is_alive():
                    break
                self._page(step)
        self._finer = None


_books: OrderedDict[Look, Flipbook] = OrderedDict()


def open_book(look: Look) -> Flipbook:
    """Return a look's flipbook. Those unused for longest make room for it."""
    if look not in _books:
        finer = (
            book
            for other, book in _books.items()
            if other._replace(unit_px=look.unit_px) == look and other.unit_px > look.unit_px
        )
        _books[look] = Flipbook(look, max(finer, key=lambda book: len(book.pages), default=None))
    _books.move_to_end(look)
    while len(_books) > _MOST_BOOKS or (
        len(_books) > 2 and sum(book.n_bytes for book in _books.values()) > _MOST_BYTES
    ):
        _books.popitem(last=False)[1].closed = True
    return _books[look]
