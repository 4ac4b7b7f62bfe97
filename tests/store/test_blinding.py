"""The blinding filter fails closed, and no view can go round it."""

import ast
from dataclasses import field, is_dataclass, make_dataclass
from datetime import datetime
from pathlib import Path
from typing import get_args, get_type_hints

import numpy as np
import pytest
from pydantic import create_model

from rolandic.core.calibration.subject_calibration import SavedCalibration
from rolandic.core.decoding.classes import Slot
from rolandic.core.decoding.model import Origin, load_model
from rolandic.core.engine.stimulation import Dose
from rolandic.core.io.run_file.run_log import Event, RunHeader, StudyStamp
from rolandic.core.io.run_file.summary import Latency, Summary
from rolandic.core.session.link import Link
from rolandic.core.session.live.panels import ErdCourse, Panel, Patterns
from rolandic.core.session.settings import Donors, RunSettings
from rolandic.core.session.updates import (
    Alerted,
    LivePanel,
    ModelLoaded,
    NextRun,
    RunFinished,
    Scored,
    Stalled,
    StepState,
    Tick,
    Update,
)
from rolandic.core.store import blinding
from rolandic.core.store.allocation import Allocated, StudyEvent
from rolandic.core.store.blinding import BlindingFilter
from rolandic.core.store.entries import Enrolled, Promotion, Provenance, RunRecorded, SubjectEntry
from rolandic.core.store.promotion import Adaptation, submit
from rolandic.core.store.store import Store, StoredModel
from rolandic.core.study.study import ProtocolStudy
from rolandic.core.tasks.alert import Alert, AlertKind, ShownAlert
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Scene, Trial
from rolandic.core.tasks.score import Score
from rolandic.core.tasks.settings import TaskSettings

ROOT = Path(__file__).parents[2]
HIT = Trial(
    onset_s=1, target="left", result="left", outcome=Outcome.HIT, score=0.1234, duration_s=2
)
SUMMARY = Summary(
    **dict(Score.of([HIT], 2, 3)),
    task="cursor",
    recording=None,
    simulated=True,
    duration_s=3,
    lost_samples=0,
    latency_ms=Latency.of([0.25]),
)


def seen(*updates, blinded=True, feedback=True):
    received = []
    link = Link(received.append)
    link.blinding = BlindingFilter(blinded, feedback)
    for update in updates:
        link.watch(update)
    return received


def with_secret(record):
    """Return the record as it would be if its class gained a field."""
    kind = type(record)
    return create_model(kind.__name__, __base__=kind, secret=(str, ...))(**dict(record), secret="x")


def tick(frame):
    return Tick(frame, np.zeros((8, 2)), 0.0, 0.25, 0)


@pytest.mark.parametrize(("blinded", "secret"), [(True, None), (False, "x")])
def test_a_new_field_of_a_frame_a_trial_or_a_summary_is_hidden(blinded, secret):
    fields = [("secret", str | None, field(default=None))]
    new_frame = make_dataclass("Frame", fields, bases=(Frame,), frozen=True)
    trial = with_secret(HIT)
    frame = new_frame(1, 8, 0.05, Scene(Phase.CUE), trial=trial, secret="x")
    summary = with_secret(SUMMARY.replace(trials=[trial]))
    hop, scored, end = seen(tick(frame), Scored((trial,)), RunFinished(summary), blinded=blinded)
    records = hop.frame, hop.frame.trial, scored.trials[0], end.summary, end.summary.trials[0]
    assert [record.secret for record in records] == [secret] * 5
    assert (hop.frame.hop, scored.trials[0].outcome, end.summary.hits) == (1, Outcome.HIT, 1)


def test_a_new_record_is_dropped_at_any_depth():
    new = make_dataclass("Refitted", ["accuracy"])(0.9)
    inside = Stalled(new), Stalled([new, "a"]), Stalled({"b": (new,), "c": new})
    assert seen(*inside) == [Stalled(None), Stalled(["a"]), Stalled({"b": ()})]


def test_every_record_in_a_listed_field_is_listed_or_declared_whole():
    def unlisted(kind):
        if is_dataclass(kind) or hasattr(kind, "model_fields"):
            name = kind.__name__
            if name not in blinding.SHOWN:
                return {name} - blinding.WHOLE
            hints = get_type_hints(kind)
            return {one for f in blinding.SHOWN[name].split() for one in unlisted(hints[f])}
        return {name for inner in get_args(kind) for name in unlisted(inner)}

    kinds = (k for union in (Update, Event, SubjectEntry, StudyEvent) for k in get_args(union))
    listed = [k for k in (*kinds, RunHeader, StoredModel) if k.__name__ in blinding.SHOWN]
    assert not {name for kind in listed for name in unlisted(kind)}


def test_a_new_kind_of_update_is_dropped():
    new = make_dataclass("Refitted", ["accuracy"])(0.9)
    updates = new, ModelLoaded("csp", (), (), 1), Stalled("No signal")
    assert seen(*updates) == [Stalled("No signal")]
    assert len(seen(*updates, blinded=False)) == 3


def test_the_decoder_is_hidden_and_a_transfer_run_has_no_results():
    ones = np.ones(1)
    frame = Frame(1, 8, 0.05, Scene(Phase.CUE), ones, ones, HIT.replace(adapted=True), ones)
    (hop,) = seen(tick(frame))
    assert hop.frame.features is hop.frame.weights is None and hop.frame.control is ones
    assert (hop.frame.trial, hop.latency_ms) == (HIT.replace(score=0.1), 1)
    hop, end = seen(tick(frame), RunFinished(SUMMARY), feedback=False)
    assert hop.frame.control is hop.frame.trial.outcome is hop.frame.trial.score is None
    assert (end.summary.accuracy, end.summary.hits, end.summary.cued) == (None, 0, 1)
    assert seen(end, feedback=False) == [end], "filtering twice changes nothing"


@pytest.mark.parametrize(("task", "hidden"), [("cursor", True), ("rest", False), ("absent", True)])
def test_the_subjects_own_signal_is_hidden_unless_the_task_is_known_not_to_decode(task, hidden):
    assert BlindingFilter.for_task(TaskSettings(kind=task), blinded=True).hides_own_signal is hidden


@pytest.mark.parametrize("decodes", [False, True])
def test_live_rhythms_pass_only_where_nothing_is_decoded_and_patterns_never(decodes):
    ones, received = np.ones(1), []
    link = Link(received.append)
    link.blinding = BlindingFilter(blinded=True, decodes=decodes)
    link.watch(erd := LivePanel(Panel.ERD, ErdCourse(("C3",), ones, ones, ("left",)), "9 s"))
    link.watch(LivePanel(Panel.PATTERNS, Patterns(("a",), (None,), (0,), ones, ()), ""))
    assert received[0] == (LivePanel(Panel.ERD, None) if decodes else erd)
    assert received[1].values is None


def test_a_groups_own_settings_are_hidden():
    sham = RunSettings(adapt="off", model="a.json", donors=Donors(own=["a.xdf"]), runs=3)
    assert seen(NextRun(1, 3, sham)) == [NextRun(1, 3, RunSettings(runs=3))]


@pytest.mark.parametrize("kind", AlertKind)
def test_an_alert_passes_unless_it_is_judged_on_results(kind):
    update = Alerted((Alert(kind=kind, time_s=1, message="Look"),))
    from_results = kind in (AlertKind.REVERSED, AlertKind.BELOW_CHANCE, AlertKind.ONE_SIDED)
    assert seen(update) == ([] if from_results else [update])


def test_the_journals_reach_a_view_without_groups_or_models(tmp_path):
    path = tmp_path / "trial.toml"
    path.write_text('version = 2\nname = "T"\n[[steps]]\ntask = "rest"\n[groups.a]\n[groups.b]\n')
    study, subject = ProtocolStudy(path), Store().subject("P1")
    for name, group in (("P1", "a"), ("P2", "b")):
        study.journal.append(Allocated(subject=name, group=group, places_left={"b": 1}))
    where = {"study": "T", "session": 1, "step": 0}
    subject.journal.append(Enrolled(study="T", protocol=str(path), blinded=True))
    subject.journal.append(Promotion(model="m.json", promoted=True, reason=""))
    subject.journal.append(RunRecorded(**where, run=str(datetime.now()), path="", model="m.json"))
    assert "m.json" not in str(subject.entries()) + str(study.participants())
    study.unblind("P1")
    assert [(e.group, e.places_left) for e in study.events()[:2]] == [("a", {}), (None, {})]
    assert subject.entries() == subject.journal.read()


def test_every_listed_class_and_field_exists():
    unions = (Update, Event, SubjectEntry, StudyEvent)
    others = (Frame, Trial, Alert, Summary, Latency, RunSettings, RunHeader, StoredModel)
    others += (ShownAlert, Dose, StepState, SavedCalibration, StudyStamp, Origin)
    setup = RunHeader.model_fields["setup"].annotation
    kinds = {k.__name__: k for k in (*others, setup, *(k for u in unions for k in get_args(u)))}
    for table in (blinding.SHOWN, blinding.SHOWN_WITH_FEEDBACK, blinding.SHOWN_WITHOUT_DECODER):
        for name, listed in table.items():
            fields = getattr(kinds[name], "model_fields", None) or kinds[name].__dataclass_fields__
            assert set(listed.split()) <= set(fields), name


def test_no_view_or_analysis_calls_the_unfiltered_store():
    """The import contract covers modules. These are methods, and functions beside safe ones."""
    unfiltered = {"journal", "run_files", "saved_models", "current_model", "current_or_none"}
    unfiltered |= {"model_for", "find_model", "find_run", "study_journal", "study_journals"}
    unfiltered |= {"enrol", "allocations", "enrolments", "_file", "_participant"}
    folders = ("app", "core/api", "core/reports", "core/analysis")
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    found = [
        f"{file.name}:{node.lineno}"
        for file in files
        for node in ast.walk(ast.parse(file.read_bytes()))
        if (isinstance(node, ast.Attribute) and node.attr in unfiltered)
        or (isinstance(node, ast.alias) and node.name in unfiltered)
    ]
    assert files and not found


@pytest.mark.parametrize("promoted", [False, True])
def test_whether_a_runs_model_became_current_shows_nowhere(tmp_path, promoted):
    v2 = ROOT / "tests/fixtures/v2"
    (path := tmp_path / "trial.toml").write_text('name = "T"\n[[steps]]\ntask = "rest"\n[groups.a]')
    ProtocolStudy(path).enrol("P1")
    subject, model = Store().subject("P1"), load_model(v2 / "models/cursor.json")
    model = model.with_origin(usable=False, simulated=True)
    played = model.with_origin(adapted_trials=8 * promoted)
    with subject.in_session():
        run = submit(
            subject, played, Slot.TWO_MOVEMENTS, adaptation=Adaptation(None, frozen=not promoted)
        )
        assert run.promotion.promoted is promoted and not subject.has_model(simulated=True)
        assert not submit(subject, model, Slot.TWO_MOVEMENTS).promotion.promoted
        assert submit(
            subject, model.with_origin(usable=True), Slot.TWO_MOVEMENTS, Provenance()
        ).promotion.promoted
    assert subject.has_model(simulated=True)
