"""Following a protocol's session."""

import shutil

from rolandic.core.decoding.methods.manual import Cell
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.session.settings import StudySettings
from rolandic.core.store.entries import ModelDeviation
from rolandic.core.study.study import ProtocolStudy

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


def test_features_that_are_chosen_in_a_session_are_played_and_logged(open_console, tmp_path):
    steps = '[[steps]]\ntask = "calibrate"\ntrials = 32\ndecoder = "csp"\n'
    steps += '[[steps]]\ntask = "cursor"\ntrials = 1\n'
    (path := tmp_path / "visit.toml").write_text(f'name = "A"\n{steps}')
    operator = open_console(protocol=path)
    source = SourceSettings(spec="sim:skill=1", profile="openbci-cyton-motor")
    shared = {"subject": "P07", "source": source, "seed": 1}
    operator.console.open_session(StudySettings(protocol=path, shared=shared))
    for words in ("Enrol P07", "Start the run", "Choose features…"):
        operator.click(words)
    view = operator.session.features
    operator.until(lambda: "No cell" in view.result.text())
    for electrode in ("C3", "C4"):
        view.map.cell_clicked.emit(Cell(electrode, 12))
    for words in ("Fit and save", "Go on", "Start the run"):
        operator.click(words)
    operator.until(lambda: operator.button("Next subject"))
    subject = operator.console.state.subject
    (deviation,) = subject.entries_of(ModelDeviation)
    played = open_run(subject.runs()[-1].path).header.setup.model.decoder
    assert played == "manual:C3@12+C4@12" and played in deviation.text


def test_the_study_page_accepts_a_problem_and_unblinds_only_who_is_named(open_console, tmp_path):
    (path := tmp_path / "trial.toml").write_text(f"{PROTOCOL}[groups.a]\n[groups.b]\n")
    study = ProtocolStudy(path)
    study.set_passphrase("mu and beta")
    for subject in ("P1", "P2", "P3"):
        study.enrol(subject, simulated=True)
    shutil.rmtree(study.store.root / "P3")
    operator = open_console(protocol=path)
    operator.click("Study")
    operator.until(lambda: '"P3"' in operator.study.records.text())
    operator.answer("Accept a problem…", "Accept", Problem="[", Reason="Stolen", By="The PI")
    operator.until(lambda: "Accepted: 1" in operator.study.records.text())
    asked = {"Who": "Only P2", "Reason": "Fainted", "By": "The PI"}
    operator.answer("Unblind…", "Unblind", **asked, Passphrase="a guess")
    operator.until(lambda: "passphrase" in operator.error)
    operator.answer("Unblind…", "Unblind", **asked, Passphrase="mu and beta")
    operator.until(lambda: [one.subject.id for one in operator.study.table.values if one.group])
    assert [one.subject.id for one in study.participants() if one.group] == ["P2"]
