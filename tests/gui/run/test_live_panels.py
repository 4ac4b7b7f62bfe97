"""The live panels, through the console and the engine's own process."""

import numpy as np

from rolandic.core.session.live.panels import (
    ErdCourse,
    Panel,
    Patterns,
    PlvLinks,
    ScalpErd,
    Spectra,
)
from rolandic.core.session.updates import LivePanel

SHOWN = {
    "AR and FFT": Spectra,
    "ERD on the scalp": ScalpErd,
    "PLV": PlvLinks,
    "Patterns": Patterns,
    "ERD over time": ErdCourse,
}


def test_a_run_shows_each_panel_that_is_chosen_and_computes_no_other(operator, sim_model):
    view, computed = operator.online.view, set()
    card, second = view.live.cards
    operator.runner.updated.connect(
        lambda update: computed.add(update.panel) if isinstance(update, LivePanel) else None
    )
    operator.begin_with(speed="Speed 10×")
    operator.go_online(sim_model, trials=200)
    operator.click("Start")
    operator.until(lambda: len(view.score.trials) >= 4 and card.picture.values)
    assert card.picture.values.electrodes == ("C3", "C4") and computed == {Panel.ERD}
    assert view.signal.head_map.isVisible() and not second.isVisible()

    operator.click("Pause")
    for words, kind in SHOWN.items():
        operator.pick(card.choice, words)
        operator.until(lambda kind=kind: isinstance(card.picture.values, kind))
        card.grab()
        if isinstance(patterns := card.picture.values, Patterns):
            assert patterns.n_trials[:5] == (0, 1, 2, 3, 4) and np.ptp(patterns.weights[:, 0]) > 0
    view.signal.head_map.clicked.emit("CP3")
    operator.until(lambda: [name.text() for name in card.names] == ["CP3", "C4"])

    operator.console.resize(1920, 1080)
    operator.until(lambda: isinstance(second.picture.values, ScalpErd))
    assert view.control.isVisible() and view.control.y() > second.y()
    operator.console.resize(1366, 768)
    operator.until(lambda: view.control.y() == card.y() and not second.isVisible())
    assert operator.console.width() == 1366
