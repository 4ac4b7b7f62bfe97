"""The events of an open recording, and the editing of its marks."""

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.analysis.viewer.tracks import nearest_event
from rolandic.core.analysis.viewer.viewed import ViewedRecording
from rolandic.core.errors import InputError
from rolandic.core.io.marks import Marks, marks_path, read_marks
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.session.protocol import SHIPPED
from rolandic.core.session.run import Run
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.signal.inputs import Chunk, Gap, Marker
from rolandic.core.study.study import ProtocolStudy
from tests.study.protocols import HEAD


def view(path, **settings):
    return ViewedRecording(ReplaySettings(path=path, **settings))


def events(viewed):
    return {track.name: track.events for track in viewed.tracks}


@pytest.fixture
def table(tmp_path):
    columns = np.c_[np.arange(1000) / 100, np.random.default_rng(0).normal(0, 8, (1000, 2))]
    np.savetxt(path := tmp_path / "cap.csv", columns, "%.3f", ",", header="time,C3,C4", comments="")
    return path


def test_a_runs_events_lie_at_their_rows_even_after_a_gap(sim_model, monkeypatch):
    feed, due = Run.feed, [Gap(n_samples=20), Marker(label="note: <b>coughs</b>", row=500)]

    def feed_with_faults(run, item):
        if isinstance(item, Chunk) and due and run.engine.clock.rows >= 500:
            feed(run, due.pop())
        feed(run, item)

    monkeypatch.setattr(Run, "feed", feed_with_faults)
    summary = api.run("sim:skill=1", model=sim_model, trials=4, seed=1)
    viewed = view(summary.recording)
    found, cues = events(viewed), viewed.recording.markers[1:]
    assert [e.start_s for e in found["Trials"]] == pytest.approx([m.row / 250 for m in cues])
    assert [e.outcome for e in found["Trials"]] == [trial.outcome for trial in summary.trials]
    assert viewed.clock.to_engine(cues[0].row / 250) == pytest.approx(summary.trials[0].onset_s)
    assert found["Notes"][0][:3] == (2.0, 2.0, "<b>coughs</b>") and "20" in found["Gaps"][0].label

    time_s, visited = 0.0, []
    while step := nearest_event(viewed.tracks, time_s, 1):
        time_s = step[1].start_s
        visited.append(step[0].name)
    assert visited == ["Notes", "Gaps", *["Trials"] * 4]
    assert nearest_event(viewed.tracks, time_s, -1)[1] == found["Trials"][-2]
    assert not viewed.replayed(summary.trials[:2]).events
    assert len(viewed.replayed([summary.trials[0].replace(score=9.0)]).events) == 1


def test_a_blinded_run_shows_only_what_its_subject_saw(sim_model, tmp_path):
    steps = f"""
[[steps]]
task = "cursor"
model = '{sim_model}'
trials = 4
[[steps]]
task = "cursor"
model = '{sim_model}'
trials = 2
feedback = false
[groups.a]
feedback = "yoked"
donors = ['{SHIPPED / "simulated-donor.xdf"}']
[groups.b]
feedback = "yoked"
donors = ['{SHIPPED / "simulated-donor.xdf"}']
"""
    head = HEAD.replace('profile = "openbci-cyton-motor"', "")
    (protocol := tmp_path / "study.toml").write_text(head + steps, "utf-8")
    api.run_session(protocol, "P1", seed=1)
    sham, transfer = (run.path for run in ProtocolStudy(protocol).store.subject("P1").runs())
    assert view(sham).blinded
    shown = [trial.outcome for trial in open_run(sham).trials]
    assert [event.outcome for event in events(view(sham))["Trials"]] == shown
    assert all(trial.outcome for trial in open_run(transfer).trials)
    hidden = events(view(transfer))["Trials"]
    assert {(event.label, event.outcome) for event in hidden} == {("left", None), ("right", None)}


def test_marks_are_saved_at_once_and_undone_one_by_one(table):
    viewed, before = view(table), table.read_bytes()
    viewed.mark_span(3.004, 2.0)
    viewed.mark_span(9.0, 99.0)
    viewed.toggle_channel("C4")
    assert read_marks(table) == Marks(bad_channels=["C4"], bad_spans_s=[(2.0, 3.0), (9.0, 10.0)])
    viewed.unmark_span(2.5)
    viewed.toggle_channel("C4")
    assert view(table).marks == Marks(bad_spans_s=[(9.0, 10.0)])
    for _ in range(6):
        viewed.undo()
    assert not marks_path(table).exists() and table.read_bytes() == before


def test_marks_stay_on_their_samples_when_the_labels_or_the_rate_are_corrected(tmp_path):
    path, columns = tmp_path / "x.csv", np.random.default_rng(0).normal(0, 8, (2000, 3))
    header = "counter,Ch1,Ch2,Ch3"
    np.savetxt(path, np.c_[np.arange(2000), columns], "%.3f", ",", header=header, comments="")
    viewed = view(path, overrides={"rate_hz": 250})
    viewed.toggle_channel("Ch2")
    viewed.mark_span(2, 3)
    viewed = view(path, overrides={"rate_hz": 125, "montage": "C3,Cz,C4"})
    assert viewed.marks == Marks(bad_channels=["Cz"], bad_spans_s=[(4, 6)])
    viewed.toggle_channel("C3")
    recording = api.read(path, rate_hz=250, montage="C4,Cz,C3")
    assert recording.marked_bad == ("Cz", "C4") and recording.markers[0].row == 500
    assert api.read(path, rate_hz=250).marked_bad == ("Ch2", "Ch1")


def test_an_edit_keeps_what_was_typed_meanwhile(table):
    viewed = view(table)
    marks_path(table).write_text('bad_channels = ["c3"]')
    viewed.mark_span(1, 2)
    assert viewed.bad_channels == {"C3"} and read_marks(table).bad_channels == ("C3",)


def test_a_wrong_marks_file_is_named_and_kept_and_the_signal_still_opens(table):
    marks_path(table).write_text(typed := 'bad_channels = ["Oz"]')
    viewed = view(table)
    assert "Oz" in viewed.warnings[-1]
    with pytest.raises(InputError, match="Oz"):
        viewed.toggle_channel("C3")
    assert marks_path(table).read_text() == typed
