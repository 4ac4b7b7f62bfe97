import json
import time

import pytest

from rolandic.core import api
from rolandic.core.analysis.incidents import subject_incidents
from rolandic.core.analysis.run_digest import run_digests
from rolandic.core.engine.commands import DropChannel, SetGain, Stop
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.session.commands import Annotate, Drawn, Proceed, Quit, RepeatStep, SkipStep
from rolandic.core.session.link import Link
from rolandic.core.session.settings import StudySettings
from rolandic.core.session.updates import Scored, SessionState, StepFailed, Tick
from rolandic.core.store.allocation import Unblinding
from rolandic.core.study.following import follow_protocol
from rolandic.core.study.study import ProtocolStudy
from tests.commands import refusal, rolandic_json
from tests.study.protocols import GROUPS, HEAD, STEPS, write

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_reports")]
QUESTIONS = """
[[steps]]
task = "questionnaire"
questions = [{ name = "tired", text = "Tired?" }]
"""


def session(path, subject="P1", *options):
    return rolandic_json("session", path, "--subject", subject, "--headless", *options)


def status(path, command="status", *options):
    subjects = rolandic_json("protocol", command, path, *options)["subjects"]
    return {one["subject"]: (one["sessions_done"], one["group"]) for one in subjects}


def attend(path, watch):
    """Follow a session as a window does, which paints every frame."""

    def paint(update):
        if isinstance(update, Tick):
            link.send(Drawn(update.frame.hop, time.perf_counter()))
        watch(update, link)

    link = Link(paint)
    follow_protocol(StudySettings(protocol=path, shared={"subject": "P1", "watched": True}), link)


def operate(path, orders, in_run=None):
    """Give an order at each wait, and then leave. `in_run` gives commands by trials played."""
    seen, orders, played = [], list(orders), []

    def watch(update, link):
        seen.append(update)
        if isinstance(update, SessionState):
            link.send(orders.pop(0) if orders else Quit())
        elif isinstance(update, Scored):
            played.append(update)
            for command in (in_run or {}).get(len(played), ()):
                link.send(command)

    attend(path, watch)
    return seen


def test_sessions_come_in_order_and_none_beyond_the_last(tmp_path):
    path = write(tmp_path, HEAD, STEPS, QUESTIONS)
    first, second = session(path, "P1", "--seed", 1), session(path, "P1", "--seed", 1)
    assert [(s["task"], s["status"], len(s["runs"])) for s in first["steps"]] == [
        ("instructions", "done", 0),
        ("calibrate", "done", 1),
        ("cursor", "done", 2),
        ("questionnaire", "skipped", 0),
    ]
    assert (second["session"], second["complete"], len(second["steps"])) == (2, True, 3)
    runs = first["steps"][2]["runs"] + second["steps"][1]["runs"]
    headers = [open_run(run["recording"]).header for run in runs]
    assert [h.setup.model for h in headers[1:]] == [api.load_model(r["model"]) for r in runs[:-1]]
    assert len({header.setup.seed for header in headers}) == 4
    assert [header.deviations for header in headers] == [()] * 4
    assert status(path) == {"P1": (2, None)}
    assert "2 sessions" in refusal("session", path, "--subject", "P1", "--headless")
    assert '"P1"' in refusal("session", path, "--subject", "p1", "--headless")


def test_stop_ends_the_run_and_the_session_resumes_where_it_was_left(tmp_path):
    path = write(tmp_path)
    operate(path, [Proceed()] * 4, {14: [Annotate("a cough"), Stop()]})
    stopped, whole = ProtocolStudy(path).participants()[0].subject.runs()[1:]
    assert (stopped.summary.hits + stopped.summary.misses, len(whole.summary.trials)) == (2, 4)
    assert "note: a cough" in [marker.label for marker in api.read(stopped.path).markers]
    assert status(path) == {"P1": (0, None)}
    resumed = session(path)
    assert (resumed["session"], [len(s["runs"]) for s in resumed["steps"]]) == (1, [0, 1, 3])


def test_a_step_is_skipped_repeated_and_answered_with_a_reason(tmp_path):
    path = write(tmp_path, HEAD, STEPS, QUESTIONS)
    orders = [
        *(Proceed(), SkipStep(1, " "), SkipStep(1, "No time"), RepeatStep(0, "Not understood")),
        *(Proceed(), SkipStep(2, "Headache"), Proceed({"tired": 101}), Proceed({"tired": 70})),
    ]
    refused = [update.message for update in operate(path, orders) if isinstance(update, StepFailed)]
    assert (len(refused), "101" in refused[1]) == (2, True)
    (done,) = ProtocolStudy(path).participants()[0].sessions
    assert [(step.status, step.ending.reason) for step in done.steps] == [
        ("done", ""),
        ("skipped", "No time"),
        ("skipped", "Headache"),
        ("done", ""),
    ]
    assert done.steps[0].repeats[0].reason == "Not understood"
    assert done.steps[3].ending.answers == {"tired": 70}


def test_an_edit_is_recorded_and_an_unfinished_session_keeps_its_steps(tmp_path):
    path = write(tmp_path)
    operate(path, [Proceed()])
    write(tmp_path, HEAD, QUESTIONS, STEPS)
    assert [step["task"] for step in session(path)["steps"]] == [
        "instructions",
        "calibrate",
        "cursor",
    ]
    assert "4 steps" in session(path)["warnings"][0]
    write(tmp_path, HEAD, QUESTIONS, STEPS.replace("trials = 4", "trials = 2"))
    assert "trials is 2, not 4" in session(path, "P2")["warnings"][0]
    write(tmp_path, HEAD.replace("Two days", "Three days"), STEPS)
    assert "Two days" in refusal("session", path, "--subject", "P1", "--headless")


def test_a_protocol_of_version_1_calibrates_once_and_then_plays(tmp_path):
    text = 'name = "Old"\n[calibration]\ntrials = 12\n[online]\nruns = 2\ntask = { trials = 1 }'
    path = write(tmp_path, text)
    days = [[(s["task"], len(s["runs"])) for s in session(path)["steps"]] for _ in range(2)]
    assert days == [[("calibrate", 1), ("cursor", 2)], [("cursor", 2)]]


def test_a_stratum_must_be_known_before_a_group_is_drawn(tmp_path, pilot, data_dir):
    path = write(tmp_path, HEAD, STEPS, GROUPS, 'strata = ["affected_side"]')
    assert "affected_side" in refusal("session", path, "--subject", "P1", "--headless")
    assert not data_dir.exists()


def test_groups_are_hidden_until_they_are_unblinded_and_that_is_logged(tmp_path, pilot):
    path = write(tmp_path, HEAD, STEPS, GROUPS)
    days = {subject: session(path, subject) for subject in ("P1", "P2")}
    assert not {"sham", "yoked", "pilot"} & {*json.dumps(days).replace('"', " ").split()}
    runs = [run for day in days.values() for run in day["steps"][2]["runs"]]
    assert {(run["model"], run["promoted"]) for run in runs} == {(None, None)}
    for run in runs:
        assert api.replay(run["recording"], verify=True).verified
        assert "blinded" in refusal("replay", run["recording"], "--no-adapt", "--headless")
        assert "blinded" in refusal("cursor", "--source", run["recording"], "--headless")
    assert "session" in refusal("cursor", "--protocol", path, "--headless")
    assert status(path) == {"P1": (1, None), "P2": (1, None)}
    one = status(path, "unblind", "--subject", "P1", "--reason", "A seizure", "--yes")
    assert (one["P1"][1] is None, one["P2"][1] is None) == (False, True)
    assert {group for _, group in status(path, "unblind", "--all", "--yes").values()} == {
        "real",
        "sham",
    }
    log = ProtocolStudy(path).journal.all(Unblinding)
    assert [(entry.subject, entry.reason) for entry in log] == [("P1", "A seizure"), (None, "")]
    assert api.replay(runs[0]["recording"], adapt=False).accuracy is not None


def test_the_gain_is_locked_while_blinded(tmp_path, pilot):
    path = write(tmp_path, HEAD, STEPS, GROUPS)
    operate(path, [Proceed()] * 4, {13: [SetGain(gain=3)]})
    runs = [open_run(run.path) for run in ProtocolStudy(path).participants()[0].subject.runs()]
    assert [run.header.setup.task.gain for run in runs] == [1, 1, 1]
    assert "gain" not in [entry.event.kind for entry in runs[1].entries]


def test_the_api_follows_a_protocol_too(tmp_path):
    path = write(tmp_path)
    assert api.check_protocol(path).mistakes == []
    assert api.run_session(path, "P1").complete
    assert api.study_status(path) == api.unblind(path)
    assert api.study_status(path).subjects[0].sessions_done == 1


def test_an_edit_neither_swaps_steps_nor_takes_a_sham_subjects_donors(tmp_path, pilot):
    transfer = '[[steps]]\ntask = "cursor"\nfeedback = false\ntrials = 2\n'
    play = '[[steps]]\ntask = "cursor"\ntrials = 2\n'
    sham = '[groups.sham]\nfeedback = "yoked"\ndonors = ["pilot.xdf"]\n'
    path = write(tmp_path, HEAD, play + "runs = 2\n", transfer, sham)
    operate(path, [Proceed()])
    write(tmp_path, HEAD, transfer, play + "runs = 2\n", sham.replace("pilot", "./pilot"))
    runs = [run for step in session(path)["steps"] for run in step["runs"]]
    setups = [open_run(run["recording"]).header.setup for run in runs]
    assert [(s.task.feedback, s.yoke is not None) for s in setups] == [
        (True, True),
        (True, True),
        (False, False),
    ]
    assert setups[1].model.origin.adapted_trials == 2
    assert "blinded" in refusal("cursor", "--subject", "P1", "--headless")
    assert "blinded" in refusal("calibrate", runs[0]["recording"])


def test_an_electrode_that_is_dropped_between_steps_stays_out(tmp_path):
    path, script = write(tmp_path), [DropChannel(label="C3"), None, *[Proceed()] * 3, Quit()]
    waiting = []

    def watch(update, link):
        if isinstance(update, SessionState):
            waiting.append(update)
        elif isinstance(update, Tick) and waiting and (command := script.pop(0)):
            link.send(command)
            if isinstance(command, Proceed | Quit):
                waiting.clear()

    attend(path, watch)
    assert ProtocolStudy(path).participants()[0].subject.runs()[-1].summary.without == ("C3",)


def test_a_run_that_is_killed_or_whose_file_ends_is_listed_and_does_not_count(tmp_path):
    def crash(frame):
        if frame.trial:
            raise KeyboardInterrupt

    path = write(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        api.run_session(path, "P1", on_frame=crash)
    assert [len(step["runs"]) for step in session(path)["steps"]] == [0, 2, 2]
    short = api.run(task="cue", trials=4, profile="openbci-cyton-motor").recording
    with pytest.raises(api.RunError, match="early"):
        api.run_session(path, "P2", source=short)
    assert status(path)["P2"] == (0, None)


def test_a_move_to_nobody_is_refused_and_one_that_is_undone_counts_again(tmp_path):
    path = write(tmp_path)
    run = session(path)["steps"][2]["runs"][0]["recording"]
    assert "P2" in refusal("subject", "P1", "--move", run, "--to", "P2")
    rolandic_json("subject", "P2", "--set", "handedness=left")
    rolandic_json("subject", "P1", "--move", run, "--to", "P2")
    assert status(path) == {"P1": (0, None)}
    (moved,) = ProtocolStudy(path).store.subject("P2").runs()
    rolandic_json("subject", "P2", "--move", moved.path, "--to", "P1")
    assert status(path) == {"P1": (1, None)}


def test_a_step_does_not_go_on_from_an_excluded_runs_model(tmp_path):
    path = write(tmp_path)
    operate(path, [Proceed()] * 3)
    spoilt = ProtocolStudy(path).participants()[0].subject.runs()[-1]
    rolandic_json("subject", "P1", "--exclude", spoilt.path, "--reason", "Asleep")
    last = session(path)["steps"][2]["runs"][-1]
    assert open_run(last["recording"]).header.setup.model.origin.adapted_trials == 0
    assert last["promoted"]


@pytest.mark.parametrize(
    ("old", "new"),
    [("[groups.sham]", "[groups.control]"), (GROUPS, ""), (GROUPS, "[groups.real]\n[groups.sham]")],
    ids=["renamed", "removed", "no longer yoked"],
)
def test_groups_cannot_change_under_anyone_nor_be_drawn_again(tmp_path, pilot, old, new):
    study = ProtocolStudy(write(tmp_path, HEAD, STEPS, GROUPS))
    for subject in ("P1", "P2"):
        study.enrol(subject)
    path = write(tmp_path, HEAD, STEPS, GROUPS.replace(old, new))
    told = {refusal("session", path, "--subject", one, "--headless") for one in ("P1", "P2", "P3")}
    assert len(told) == 1
    (other := tmp_path / "other.toml").write_text(HEAD.replace("Two", "Three") + STEPS + GROUPS)
    assert "Two days" in refusal("session", other, "--subject", "P1", "--headless")


def test_a_change_of_gain_in_a_run_is_a_deviation_in_the_report(tmp_path):
    path = write(tmp_path)
    operate(path, [Proceed()] * 3, {13: [SetGain(gain=0.5)]})
    subject = ProtocolStudy(path).participants()[0].subject
    incidents = subject_incidents("P1", [], list(run_digests(subject)))
    assert any("gain" in one.text and "0.5" in one.text for one in incidents)
