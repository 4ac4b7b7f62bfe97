"""Marks on Rolandic's own runs."""

import math

import pytest

from rolandic.core import api
from rolandic.core.analysis.class_analysis import ClassAnalysis, marker_choices
from rolandic.core.analysis.run_digest import run_digests
from rolandic.core.errors import InputError
from rolandic.core.io.marks import Marks, marks_path, read_marks, write_marks
from rolandic.core.store.corrections import move_run
from rolandic.core.store.erasure import erase
from rolandic.core.store.store import Store
from tests.commands import rolandic_json
from tests.study.protocols import HEAD, write


def mark_first_trial(path):
    recording = api.read(path)
    cue = next(marker for marker in recording.markers if marker.label in ("left", "right"))
    cue_s = cue.row / recording.info.rate_hz
    write_marks(path, marks := Marks(bad_channels=["Cz"], bad_spans_s=[(cue_s, cue_s + 6)]))
    return marks


def test_a_marked_run_is_scored_without_its_marked_trial_and_still_verifies(play):
    run, _ = play()
    mark_first_trial(run)
    replayed = api.replay(run)
    assert (len(replayed.trials), replayed.without) == (1, ("Cz",))
    for _ in ("marked", "damaged"):
        verified = api.replay(run, verify=True)
        assert verified.verified and len(verified.trials) == 2
        marks_path(run).write_text("bad_sp")


def test_a_runs_measures_and_report_heed_its_marks(play):
    run, _ = play()
    mark_first_trial(run)
    (digest,) = run_digests(Store().subject("S1"))
    first, second = digest.trial_rows
    assert math.isnan(first["C3_mu_db"]) and math.isnan(second["Cz_mu_db"])
    assert math.isfinite(second["C3_mu_db"]) and "marks.toml" in digest.notes[0]
    assert "marks.toml: Cz and 1 span" in api.report(run).read_text("utf-8")


def test_marks_move_with_their_run_and_are_erased_with_it(play, tmp_path):
    (inside, _), (outside, _) = play(), play("--out", tmp_path / "elsewhere" / "run.xdf")
    marks = mark_first_trial(inside)
    mark_first_trial(outside)
    Store().subject("S2").create()
    move_run(Store().subject("S1"), inside, "S2")
    assert read_marks(Store().subject("S2").runs()[0].path) == marks
    erase(Store().subject("S1"))
    assert not [*outside.parent.iterdir()]


def studied(folder, *tables):
    steps = '[[steps]]\ntask = "cursor"\nmodel = "prior"\ntrials = 2\n'
    protocol = write(folder, HEAD, steps, *tables)
    rolandic_json("session", protocol, "--subject", "P1", "--headless", "--seed", 1)
    subject = Store().subject("P1")
    return protocol, subject, subject.runs()[0].path


@pytest.mark.slow
def test_marks_change_no_measure_of_a_study_and_trouble_no_audit(tmp_path):
    protocol, subject, run = studied(tmp_path)
    (before,), audit = run_digests(subject), api.audit_study(protocol)
    mark_first_trial(run)
    (after,) = run_digests(subject)
    assert math.isfinite(before.trial_rows[0]["C3_mu_db"])
    assert repr((after.own, after.trial_rows)) == repr((before.own, before.trial_rows))
    assert "exclude it" in after.notes[0] and api.audit_study(protocol) == audit


@pytest.mark.slow
def test_a_blinded_run_is_not_analysed_and_its_marks_rescore_nothing(tmp_path):
    _, _, run = studied(tmp_path, "[groups.a]\n[groups.b]\n")
    mark_first_trial(run)
    replayed = api.replay(run)
    assert replayed.blinded and len(replayed.trials) == 2
    for look in (marker_choices, lambda recording: ClassAnalysis.of(recording, "left,right")):
        with pytest.raises(InputError, match="blinded"):
            look(api.read(run))
