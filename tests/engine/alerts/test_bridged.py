import pytest

from rolandic.core.tasks.settings import TaskSettings
from tests.engine.planted import copied, planted


@pytest.mark.parametrize(("source", "noise_uv"), [("C3", 1.0), ("Fp1", 0.0), ("C6", 0.1)])
def test_a_copy_is_named_and_stops_the_learning(play, s007, source, noise_uv):
    run = play(planted(s007, copied("FC6", source, noise_uv), 18), until_s=45)
    (alert,) = (alert for alert in run.alerts if alert.kind == "bridged")
    assert {*alert.channels} == {"FC6", source} and alert.time_s <= 24
    assert not any(trial.adapted for trial in run.trials[2:])
    assert "FC6" in run.engine.learning.disqualification


def test_the_run_learns_again_without_the_copy(play, s007):
    run = play(planted(s007, copied("FC6", "C3")), without=("FC6",), until_s=20)
    assert run.alerts == [] and all(trial.adapted for trial in run.trials)


def test_a_copy_among_unused_channels_counts_only_where_there_is_no_model(play, s007):
    faulty = planted(s007, copied("O1", "Fp2"))
    assert play(faulty, until_s=10).alerts == []
    calibrating = play(faulty, model=None, task=TaskSettings(kind="cue"), until_s=10)
    assert [alert.channels for alert in calibrating.alerts] == [("Fp2", "O1")]


def test_dead_channels_are_no_copies_of_each_other(play, s007):
    def unplugged(channels, times_s):
        channels["C3"][:] = channels["C4"][:] = 0

    assert play(planted(s007, unplugged, 5), until_s=15).alerts == []
