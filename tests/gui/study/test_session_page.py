"""Following a protocol's session."""

from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.session.settings import StudySettings

PROTOCOL = """
version = 2
name = "One short visit"

[[steps]]
task = "signal-check"

[[steps]]
task = "cursor"
model = "prior"
trials = 1

[[steps]]
task = "break"
duration_s = 90
"""


def test_a_commands_session_is_followed_repeated_and_then_refused(open_console, tmp_path):
    (path := tmp_path / "visit.toml").write_text(PROTOCOL)
    operator, source = open_console(protocol=path), SourceSettings(spec="sim:skill=1")
    operator.console.open_session(
        StudySettings(protocol=path, shared={"subject": "P07", "source": source})
    )
    for words in ("Enrol P07", "Accept the signal", "Start the run"):
        operator.click(words)
    operator.until(lambda: operator.button("End the break"))
    path.write_text(PROTOCOL.replace("trials = 1", "trials = 2"))
    operator.click("Replay")  # It needs the engine, so the session is closed and opened anew.
    operator.click("Session")
    operator.answer("Repeat…", "Repeat", Step="2.", Reason="The phone rang")
    operator.until(lambda: "trials" in operator.session.step.banners.notices.words.text())
    for words in ("Start the run", "End the break", "Next subject"):
        operator.click(words)
    assert not operator.subject.next.isEnabled()  # Or a click would give P07 another's session.
    operator.begin_with("P07", source=None)
    operator.until(operator.session.closed.isVisible)
    assert "P07" in operator.session.closed.words.text()
    headers = [open_run(run.path).header for run in operator.console.state.subject.runs()]
    assert [header.setup.task.trials for header in headers] == [1, 1]  # A begun step is kept.
    assert headers[0].settings["source"]["spec"] == "sim:skill=1"


def test_a_mistake_in_the_protocol_is_named_and_enrols_nobody(open_console, tmp_path):
    (path := tmp_path / "visit.toml").write_text(PROTOCOL.replace('"prior"', '"lost.json"'))
    operator = open_console(protocol=path)
    operator.begin_with("P07")
    operator.click("Enrol P07")
    operator.until(lambda: "lost.json" in operator.error)
    operator.click("Dismiss")
    operator.click("Study")
    operator.until(lambda: "lost.json" in operator.study.findings.text())
    assert operator.console.state.study.participants() == []


ASKING = """
version = 2
name = "Words and questions"
steps = [
    { task = "instructions", text = "Sit still." },
    { task = "questionnaire", questions = [{ name = "how", text = "How?", kind = "text" }] },
    { task = "cursor", model = "prior" },
]
"""


def test_instructions_answers_and_a_cut_run_all_reach_their_reader(open_console, tmp_path):
    def leave_and_come_back():
        operator.click("Subject and source")
        operator.click("Go on with P07")
        operator.until(step.next.isEnabled)

    (path := tmp_path / "visit.toml").write_text(ASKING)
    operator = open_console(protocol=path)
    step, screen = operator.session.step, operator.runner.screen
    operator.begin_with("P07", speed="Speed 1×")
    operator.click("Enrol P07")
    operator.until(lambda: screen.isVisible() and screen.page.detail == "Sit still.")
    operator.click("Go on")
    operator.answer("Save the answers", "Cancel")  # Nothing is answered, so it asks.
    operator.fill(step, **{"How?": "Slowly"})
    leave_and_come_back()
    assert step.questionnaire.isVisible() and step.questionnaire.answers() == {"how": "Slowly"}
    operator.click("Save the answers")
    operator.click("Start the run")
    operator.until(operator.console.status.recording.isVisible)
    operator.click("Stop")
    leave_and_come_back()
    (run,) = operator.console.state.subject.runs()
    assert run.path.name in step.result.words.text()
    operator.click("History")
    operator.until(lambda: operator.history.runs.values)
    assert "Cut short" in operator.history.runs.topLevelItem(0).text(8)
