"""The signal check."""

from rolandic.core.recordings.run_file.run_reader import open_run


def test_a_rest_is_recorded_and_the_check_goes_on(operator):
    operator.begin_with()
    operator.answer("Record a rest…", "Record", Eyes="Closed")
    operator.until(operator.signal.result.isVisible)
    (run,) = operator.console.state.subject.runs()
    assert open_run(run.path).header.setup.task.options == {"eyes": "closed"}
    assert f"{run.summary.metrics['mu_hz']:.1f} Hz" in operator.signal.result.words.text()
    operator.click("Go on to calibration")
