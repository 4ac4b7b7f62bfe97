"""The live score."""

import pytest

from rolandic.core import api
from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.calibration.subject_calibration import calibrate_subject


@pytest.mark.parametrize("leaked", [True, False])
def test_a_model_gets_no_p_value_or_bits_on_its_own_calibration(operator, sim_model, leaked):
    cued = api.run("sim:skill=1", task="cue", trials=20, seed=5).recording
    model = sim_model
    if leaked:
        model = calibrate_subject([cued], CalibrationSettings(decoder="fft"), subject="S01").model
    page = operator.replay
    page.open(cued)
    page.player.model.choose(model)
    operator.until(
        lambda: page.player.view.timeline.time_s > 0 and page.player.view.control.isVisible()
    )
    page.player.view.timeline.sought.emit(60.0)
    operator.until(lambda: len(page.player.view.score.trials) > 3)
    words = page.player.view.score.against.text()
    assert "chance" in words and ("bits" in words) is not leaked and ("p " in words) is not leaked
