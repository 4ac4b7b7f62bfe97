"""What a trial is, in the ways that labs mark one."""

from dataclasses import replace

import pytest

from rolandic.core.calibration.cued import cues_used, read_cued
from rolandic.core.signal.inputs import Marker
from tests.io.made import eeg, opened, raw, saved

SIDES = ("left", "right", "right", "left", "left", "right")
ONSETS_S = range(3, 50, 8)


@pytest.fixture
def signal(tmp_path):
    path = tmp_path / "sub-01_task-imagery_eeg.fif"
    raw(eeg(5200)).save(path, verbose="error")
    return path


def marked(path, events):
    markers = [Marker(label=str(e[0]), row=round(100 * e[1]), duration_s=e[2]) for e in events]
    return replace(opened(path), markers=tuple(sorted(markers, key=lambda marker: marker.row)))


def with_events(path, header, rows_of):
    rows = [
        row for onset_s, side in zip(ONSETS_S, SIDES, strict=True) for row in rows_of(onset_s, side)
    ]
    lines = ["\t".join(map(str, row)) for row in [header.split(), *rows]]
    saved(path.parent, "\n".join(lines), "sub-01_task-imagery_events.tsv")
    return opened(path)


def trials(data):
    return [(t.name, t.cue / 100, (t.stop - t.cue) / 100) for t in data.trials]


USUAL = [(side, onset_s, 4) for side, onset_s in zip(SIDES, ONSETS_S, strict=True)]


def graz(length_s):
    cues = [(769 + (side == "right"), onset_s, length_s) for side, onset_s, _ in USUAL]
    return cues + [(768, onset_s - 2, 7.5) for onset_s in ONSETS_S]


def test_imagery_goes_on_after_a_short_cue_and_the_span_is_told(signal):
    recording = marked(signal, graz(1.25))
    data = read_cued([recording])
    assert trials(data) == USUAL
    assert "1.25 s" in data.warnings[0]
    used = cues_used([recording], data)
    assert (used.span_s, used.unused) == ((0.5, 4), {"768": 6})
    assert all(part in used.text for part in ("0.5 to 4 s", "769 as left (3)", "768 (6)"))


def test_a_short_cue_that_a_pause_ends_keeps_its_length(signal):
    events = graz(1.5) + [("rest", onset_s + 1.5, 0) for onset_s in ONSETS_S]
    assert {trial[2] for trial in trials(read_cued([marked(signal, events)]))} == {1.5}


@pytest.mark.parametrize("length_s", [0, 7.5])
@pytest.mark.parametrize("with_starts", [True, False])
def test_a_graz_rejection_at_the_trials_start_marks_that_trial(signal, length_s, with_starts):
    events = [*graz(0)[: 12 if with_starts else 6], (1023, 17, length_s)]
    data = read_cued([marked(signal, events)])
    assert [trial.cue for trial in data.trials if trial.artefact] == [1900]


def test_the_tongue_is_a_class_and_an_unknown_cue_is_named(signal):
    codes = [769, 770, 772, 774] * 3
    data = read_cued([marked(signal, [(code, 2 + 4 * i, 0) for i, code in enumerate(codes)])])
    assert data.classes == ("left", "right", "tongue")
    assert "774 (3)" in data.warnings[0]


@pytest.mark.parametrize("classes", [None, "left,right", "left/2=left,right/2=right"])
def test_of_three_rows_for_a_trial_the_imagery_is_used(signal, classes):
    def rows(onset_s, side):
        return [(onset_s - 2, 2, side, 1), (onset_s, 4, side, 2), (onset_s + 4, 2, side, 3)]

    recording = with_events(signal, "onset duration trial_type value", rows)
    assert trials(read_cued([recording], classes)) == USUAL
    assert trials(read_cued([recording], "left/1=left,right/1=right"))[0] == ("left", 1, 2)


@pytest.mark.parametrize(
    ("header", "rows", "classes"),
    [
        ("trial_type value", lambda t, side: [(t, 4, side, 2), (t, 1, side, 1)], None),
        ("trial_type", lambda t, side: [(t, 4, side), (t, 1, side)], None),
        ("trial_type", lambda t, side: [(t - 2, 2, side), (t, 4, side)], None),
        ("trial_type value", lambda t, side: [(t, 4, "cue", len(side))], "4=left,5=right"),
        ("trial_type hand", lambda t, side: [(t, 4, "cue", side)], None),
        ("trial_type value", lambda t, side: [(t, 4, side, t)], None),
    ],
)
def test_a_bids_table_gives_one_trial_for_each_cue(signal, header, rows, classes):
    recording = with_events(signal, f"onset duration {header}", rows)
    assert trials(read_cued([recording], classes)) == USUAL


def test_classes_that_take_turns_are_not_the_stages_of_one_trial(signal):
    recording = marked(signal, [(f"cue/{1 + i % 2}", 3 + 4 * i, 4) for i in range(8)])
    assert len(read_cued([recording], "1=left,2=right").trials) == 8
