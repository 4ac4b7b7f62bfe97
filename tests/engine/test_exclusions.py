import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.decoding.online.decoder import without_channel
from rolandic.core.engine.commands import DropChannel
from tests.engine.planted import loose, planted

WAYS = {"asked": {"without": ("C3",)}, "pressed": {"at": {10: DropChannel(label="C3")}}}


@pytest.mark.parametrize("way", WAYS)
def test_the_operators_exclusion_is_shown_and_stays_out_of_the_model(play, s007, s007_model, way):
    run = play(planted(s007, loose(["C3"], 500), 12, 20), until_s=45, **WAYS[way])
    assert run.alerts == [] and run.frames[-1].without == ("C3",)
    assert all(trial.adapted for trial in run.trials)
    saved = run.engine.newest_model()
    assert (saved.channels, saved.substitutes) == (s007_model.channels, {})
    assert saved.origin.adapted_trials == 5


@pytest.mark.parametrize("decoder", ["auto", "csp"])
def test_doing_without_a_channel_alone_changes_nothing_in_the_model(play, s007, decoder):
    model = api.calibrate([s007], classes="T1=left,T2=right", decoder=decoder).model
    run = play(s007, model=model, without=("C3", "CP4"), adapt=False, until_s=10)
    assert np.allclose(run.engine.newest_model().readout.centre, model.readout.centre)
    assert {*run.engine.decoder.model().substitutes} == {"C3", "CP4"}


def test_a_model_that_was_saved_without_a_channel_says_so(play, s007, s007_model):
    run = play(s007, model=without_channel(s007_model, "C3"), until_s=1)
    assert run.frames[0].without == ("C3",)
