"""Pages of signal: their references, their filters and their decimation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from rolandic.core import api
from rolandic.core.analysis.viewer.overview import read_overview
from rolandic.core.analysis.viewer.pages import (
    Page,
    PageFilter,
    envelope,
    longest_page_s,
    read_page,
    traces_of,
)
from rolandic.core.errors import InputError
from rolandic.core.io.readers import open_recording
from rolandic.core.signal.inputs import Break

LABELS = ["C3", "FC3", "CP3", "C1", "C5", "FCz", "O2"]
RATE_HZ = 100


@pytest.fixture
def samples_uv():
    return np.random.default_rng(0).normal(0, 10, (6000, len(LABELS))) + 3000


def page_of(recording, rows, reference="none", page_filter=None, bad=()):
    traces = traces_of(recording.info, LABELS, reference, bad)
    values = read_page(recording, traces, rows, page_filter or PageFilter()).values
    return dict(zip((trace.label for trace in traces), values.T, strict=True))


def recording_of(samples_uv):
    return api.from_array(samples_uv, RATE_HZ, LABELS, unit="uV")


def test_each_reference_subtracts_its_good_neighbours(samples_uv):
    recording, rows, part = recording_of(samples_uv), range(100, 200), samples_uv[100:200]
    assert page_of(recording, rows)["C3"] == pytest.approx(part[:, 0])
    average = page_of(recording, rows, "car", bad=["O2"])
    assert average["C3"] == pytest.approx(part[:, 0] - part[:, :6].mean(axis=1))
    assert average["O2"] == pytest.approx(part[:, 6] - part[:, :6].mean(axis=1))
    laplacian = page_of(recording, rows, "small-laplacian", bad=["C5"])
    assert laplacian["C3"] == pytest.approx(part[:, 0] - part[:, 1:4].mean(axis=1))
    assert "C5" in laplacian and "O2" not in laplacian
    assert page_of(recording, rows, "bipolar")["C3-FCz"] == pytest.approx(part[:, 0] - part[:, 5])


@pytest.mark.parametrize("high_pass_hz", [0.5, 8])
def test_a_page_is_a_part_of_the_whole_file_filtered(samples_uv, high_pass_hz):
    cuts = (high_pass_hz, "highpass"), (30, "lowpass")
    sections = np.vstack([butter(4, hz, kind, fs=RATE_HZ, output="sos") for hz, kind in cuts])
    whole = sosfiltfilt(sections, samples_uv[:, 0])
    page = page_of(
        recording_of(samples_uv), range(3000, 3100), "none", PageFilter(high_pass_hz, 30)
    )
    assert page["C3"] == pytest.approx(whole[3000:3100], abs=0.01)


def test_a_notch_takes_out_only_the_hum():
    wave = np.sin(2 * np.pi * np.arange(5000)[:, None] / 250 * [10, 50])
    recording = api.from_array(20 * wave.sum(axis=1, keepdims=True), 250, ["C3"], unit="uV")
    page = page_of(recording, range(2000, 2250), "none", PageFilter(notch_hz=50))
    assert page["C3"] == pytest.approx(20 * wave[2000:2250, 0], abs=0.05)


def test_neither_a_break_nor_a_missing_value_rings(samples_uv):
    samples_uv[3000:] += 5000
    samples_uv[2900:2910, 1] = np.nan
    recording = replace(recording_of(samples_uv), faults=((3000, Break(reason="a restart")),))
    rows = range(2800, 3200)
    for reference in ("none", "car"):
        page = page_of(recording, rows, reference, PageFilter(1, 40))
        assert np.flatnonzero(np.isnan(page["FC3"])).tolist() == list(range(100, 110))
        assert np.abs(page["C3"]).max() < 50 and np.nanmax(np.abs(page["FC3"])) < 50


def test_filters_that_leave_nothing_are_refused(samples_uv):
    with pytest.raises(InputError, match=r"30 Hz.*8 Hz"):
        page_of(recording_of(samples_uv), range(100), "none", PageFilter(30, 8))


def test_decimation_loses_no_spike():
    values = np.zeros((100_000, 2))
    values[[12_345, 99_999], [0, 1]] = 7, -9
    rows, kept = envelope(Page(503, values), 1000)
    assert len(rows) <= 2002 and (kept[:, 0].max(), kept[:, 1].min()) == (7, -9)
    assert rows[kept[:, 0].argmax()] == pytest.approx(503 + 12_345, abs=50)


def test_what_is_read_does_not_grow_with_the_file(samples_uv):
    short, asked = recording_of(samples_uv), []

    def read(start, stop):
        asked.append(stop - start)
        return short.read(0, stop - start)

    day, week = (replace(short, n_samples=n * 86_400 * RATE_HZ, read=read) for n in (1, 7))
    assert longest_page_s(day) == longest_page_s(week)
    page_of(week, range(10**7, 10**7 + 1000), "car", PageFilter(1, 40))
    assert sum(asked) < 2000


def test_the_overview_shows_a_burst(samples_uv):
    samples_uv[4500:4520] += 900
    amplitude_uv = read_overview(recording_of(samples_uv), lambda *_: None).amplitude_uv
    assert amplitude_uv.argmax() / len(amplitude_uv) == pytest.approx(0.75, abs=0.01)


def test_bci2000s_states_become_tracks_and_its_clocks_do_not(public_data):
    recording = open_recording(public_data / "bci2000" / "eeg1_1.dat")
    states = {track.name: track for track in read_overview(recording, lambda *_: None).states}
    assert "Feedback" in states and "SourceTime" not in states
    held = [
        (round(e.start_s * recording.info.rate_hz), e.label) for e in states["StimulusCode"].events
    ]
    assert held == [(marker.row, marker.label) for marker in recording.markers]
