import csv
from dataclasses import replace
from xml.etree import ElementTree

import mne
import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.analysis.class_analysis import (
    ClassAnalysis,
    classes_setting,
    likely_classes,
    marker_choices,
)
from rolandic.core.analysis.diagnostics import diagnose
from rolandic.core.calibration.calibration import calibrate
from rolandic.core.decoding.classes import format_classes
from rolandic.core.errors import InputError
from rolandic.core.io.marks import Marks, write_marks
from rolandic.core.reports.analysis_plots import analysis_plots
from rolandic.core.signal.inputs import Marker
from tests.io.made import eeg, opened, raw

LABELS = ("FC3", "C3", "CP3", "Cz", "FC4", "C4", "CP4")
ODD = '=1+1,"<b>$x$'
CUES = "ABBABAABABBA"


def saved(path, labels=LABELS, burst_at_s=None):
    """A 10 Hz rhythm at C3 falls to a quarter of its power for 3 s after each A."""
    times_s, onsets_s = np.arange(7500) / 100, 3 + 6 * np.arange(len(CUES))
    values, size = eeg(7500, len(labels)) / 4, np.full(7500, 30.0)
    for onset_s in onsets_s[[cue == "A" for cue in CUES]]:
        size[(onset_s <= times_s) & (times_s < onset_s + 3)] /= 2
    if burst_at_s:
        size[abs(times_s - burst_at_s) < 0.7] *= 3
    values[:, 1] += size * np.sin(2 * np.pi * 10 * times_s)
    notes = mne.Annotations(onsets_s, 3, list(CUES))
    raw(values, labels).set_annotations(notes).save(path, verbose="error")
    return path


@pytest.fixture(scope="module")
def analysis(tmp_path_factory):
    recording = opened(saved(tmp_path_factory.mktemp("analysis") / "x_raw.fif"))
    return ClassAnalysis.of(recording, format_classes({"A": ODD, "B": "B"}))


@pytest.mark.parametrize(
    ("counts", "chosen", "is_pair"),
    [
        ({"T0": 15, "T1": 8, "T2": 7}, ["T1", "T2"], True),
        ({"begin": 20, "cross": 20, "7": 10, "9": 10, "BAD_x": 12}, ["7", "9"], True),
        ({"rest": 20, "769": 10, "Right Hand": 10, "x": 10}, ["769", "Right Hand"], True),
        ({"1": 9, "2": 8, "3": 8, "4": 8, "boot": 1}, ["1", "2", "3", "4"], False),
        ({"go": 9, "note: go": 3}, [], False),
    ],
)
def test_the_markers_that_look_like_cues_are_chosen(analysis, counts, chosen, is_pair):
    markers = tuple(Marker(label=label, row=0) for label, n in counts.items() for _ in range(n))
    recording = replace(analysis.recording, markers=markers)
    choices = marker_choices(recording)
    assert [one.label for one in choices if one.chosen] == chosen
    offered = {label: n for label, n in counts.items() if not label.startswith(("BAD", "note"))}
    assert {one.label: one.n_markers for one in choices} == offered
    assert bool(likely_classes(recording, only_pair=True)) == is_pair


def test_a_planted_desynchronisation_is_found_in_its_class_place_time_and_band(analysis):
    found = analysis.found
    assert found.scored_erd_db[:, 1, 0] == pytest.approx([-6, 0], abs=0.5)
    at_10_hz = found.time_frequency_db.mean[0, 1, found.freqs_hz == 10][0]
    assert at_10_hz[abs(found.times_s - 1.5) < 1] == pytest.approx(-6, abs=1)
    assert at_10_hz[abs(found.times_s - 1.5) > 2] == pytest.approx(0, abs=1)
    assert np.abs(found.scored_erd_db[:, :, 2]).max() < 1.5


def test_its_numbers_are_those_of_the_calibrations_report(analysis):
    calibration = calibrate([analysis.recording], analysis.settings)
    reported = diagnose(calibration.mapped)
    assert np.array_equal(reported.map.r2, analysis.found.map.r2)
    assert np.array_equal(reported.erd_db.mean, analysis.found.erd_db.mean, equal_nan=True)


def test_a_marked_span_before_a_cue_stays_out_of_the_baseline(tmp_path):
    path = saved(tmp_path / "x_raw.fif", burst_at_s=14)
    spoilt = ClassAnalysis.of(opened(path), "A,B").found.scored_erd_db[1, 1, 0]
    write_marks(path, Marks(bad_spans_s=[(13.2, 14.8)]))
    marked = ClassAnalysis.of(opened(path), "A,B")
    assert spoilt < -0.4 and abs(marked.found.scored_erd_db[1, 1, 0]) < 0.2
    assert len(marked.data.trials) == len(CUES) and "marks.toml" in marked.warnings[0]


def test_a_plots_numbers_are_saved_with_a_class_that_stays_text(analysis, tmp_path):
    tables = {}
    for name, plot in analysis_plots(analysis, ["c4", "C3"]).items():
        with plot.save(tmp_path / f"{len(tables)}.csv").open(encoding="utf-8", newline="") as file:
            tables[name] = list(csv.DictReader(file))
    peak = [row for row in tables["r² map"] if float(row["signed_r2"]) < -0.95]
    assert {row["channel"] for row in peak} == {"C3"}
    assert np.mean([float(row["frequency_hz"]) for row in peak]) == pytest.approx(10, abs=1)
    at_10_hz = (row for row in tables["ERD by frequency"] if row["frequency_hz"] == "10.0")
    lowest = min(
        (row for row in at_10_hz if row["channel"] == "C3"),
        key=lambda row: float(row["change_db"] or 0),
    )
    assert lowest["class"] == f"'{ODD}" and 0 < float(lowest["time_s"]) < 3
    assert [*dict.fromkeys(row["channel"] for row in tables["Spectra"])] == ["C4", "C3"]
    (mu,) = (
        row
        for row in tables["ERD on the scalp"]
        if (row["class"], row["channel"], row["band_hz"]) == (f"'{ODD}", "C3", "8 to 13")
    )
    assert float(mu["change_db"]) == analysis.found.scored_erd_db[0, 1, 0]
    assert len(tables) == 6


def test_a_plot_is_saved_as_svg_or_png_and_never_over_a_file(analysis, tmp_path):
    plot = analysis_plots(analysis)["ERD on the scalp"]
    assert ODD in ElementTree.parse(plot.save(tmp_path / "x.svg")).getroot().itertext()
    assert plot.save(tmp_path / "x.PNG").read_bytes().startswith(b"\x89PNG")
    for name, cause in (("x.svg", "exists"), ("x.pdf", r"\.csv")):
        with pytest.raises(InputError, match=cause):
            plot.save(tmp_path / name)


def test_channels_with_no_place_get_no_scalp_map(tmp_path):
    recording = opened(saved(tmp_path / "x_raw.fif", [f"Ch{n}" for n in range(1, 5)]))
    plots = analysis_plots(ClassAnalysis.of(recording, "A,B"))
    assert len(plots) == 4 and not any("scalp" in name for name in plots)


def test_a_few_trials_are_plotted_but_not_fitted(analysis):
    short, shorter = (
        replace(analysis.recording, markers=analysis.recording.markers[:n]) for n in (4, 3)
    )
    few = ClassAnalysis.of(short, "A,B")
    assert analysis.can_fit and not few.can_fit and few.found.scored_erd_db[0, 1, 0] < -4
    with pytest.raises(InputError, match='"A" has 1 trial'):
        ClassAnalysis.of(shorter, "A,B")


def test_a_runs_own_classes_leave_its_replay_as_it_was():
    recording = api.read(api.run("sim", task="cue", trials=4, seed=1).recording)
    assert classes_setting(recording, {"right": "right", "left": "left"}) is None
    assert classes_setting(recording, {"right": "left", "left": "right"})
