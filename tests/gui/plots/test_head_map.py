"""The electrodes on the head."""

from PyQt5.QtCore import QPoint, Qt

from rolandic.app.gui import theme
from rolandic.app.gui.plots.head_map import HeadMap
from rolandic.core.signal.quality import Quality
from tests.gui.drawing import shown, where


def test_the_head_map_marks_the_bad_electrode(qtbot):
    head = shown(qtbot, HeadMap(legend=False), 400, 400)
    head.begin(("C3", "C4"), {"C3": (-0.4, 0.0), "C4": (0.4, 0.0)})
    head.show_states({"C3": Quality.RAILED, "C4": Quality.GOOD})
    assert where(head, theme.RED)[0] < 0 < where(head, theme.GREEN)[0]
    with qtbot.waitSignal(head.clicked) as clicked:
        qtbot.mouseClick(head, Qt.LeftButton, pos=QPoint(130, 200))
    assert clicked.args == ["C3"]
