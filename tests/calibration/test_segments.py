import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from rolandic.core.calibration import cued, segments
from rolandic.core.calibration.calibration import CalibrationSettings, calibrate
from rolandic.core.decoding.training import cued_data
from rolandic.core.io.readers import open_recording
from rolandic.core.signal.arrays import BlockCache, LazySamples
from rolandic.core.signal.hops import HopCutter
from rolandic.core.signal.inputs import Break, Chunk, Gap
from tests.decoding.planted import USUAL, planted_recording

N_ROWS = 600
rows = st.integers(0, N_ROWS)
faults = st.one_of(st.builds(Gap, n_samples=st.integers(0, 30)), st.just(Break(reason="stall")))


@given(
    faults=st.lists(st.tuples(rows, faults), max_size=5),
    invalid=st.lists(st.tuples(rows, st.integers(1, 90)), max_size=2),
    block_rows=st.sampled_from([5, 40, 77, 1000]),
    spans=st.lists(st.tuples(rows, rows), max_size=4),
)
def test_any_slice_is_what_the_engine_would_have_seen(
    monkeypatch, faults, invalid, block_rows, spans
):
    monkeypatch.setattr(segments, "_BLOCK_VALUES", 3 * block_rows)
    values = np.random.default_rng(0).normal(size=(N_ROWS, 3)).astype(np.float32)
    for row, length in invalid:
        values[row : row + length, 2] = np.nan
    recording = replace(
        planted_recording(channels=("C3", "Cz", "C4"), each=1),
        n_samples=N_ROWS,
        read=lambda a, b: Chunk(values[a:b], np.arange(a, b) / 160),
        faults=tuple(sorted(faults, key=lambda fault: fault[0])),
    )
    hops = list(segments.recording_hops(recording, HopCutter(recording.info)))
    seen_uv = np.concatenate([hop.samples_uv for hop in hops])[:, [2, 0]]
    found = segments.scan_segments(
        recording, HopCutter(recording.info), ["C4", "C3"], BlockCache(), lambda hop: None
    )
    assert list(found) == [hop.end_sample - len(hop.samples_uv) for hop in hops if hop.restarts]
    ends = [first + end for first, segment in found.items() for end in segment.hop_ends]
    assert ends == [hop.end_sample for hop in hops]
    for first, segment in found.items():
        expected = seen_uv[first : first + segment.hop_ends[-1]]
        for start, stop in [(0, None), *spans]:
            np.testing.assert_array_equal(segment.samples_uv[start:stop], expected[start:stop])


@pytest.mark.parametrize(("from_hz", "to_hz"), [(2000, 250), (160, 250), (512, 500), (125, 1000)])
def test_resampling_in_blocks_gives_the_bits_of_resampling_the_whole(monkeypatch, from_hz, to_hz):
    monkeypatch.setattr(segments, "_RESAMPLED_VALUES", 700)
    samples_uv = np.random.default_rng(0).normal(5000, 10, size=(3001, 3))
    segment = cued_data.Segment(samples_uv, np.array([len(samples_uv)]))
    np.testing.assert_array_equal(
        segments.resampled(segment, from_hz, to_hz, BlockCache()).samples_uv[:],
        resample_poly(samples_uv, to_hz, from_hz, padtype="mean"),
    )


def test_a_signal_too_large_to_hold_gives_the_same_calibration(monkeypatch):
    days = [
        replace(planted_recording(channels=USUAL, rate_hz=500), faults=((3900, Gap(n_samples=9)),)),
        planted_recording(channels=USUAL, rate_hz=512, seed=1),
    ]
    held = calibrate(days, CalibrationSettings())
    monkeypatch.setattr(cued, "_HELD_VALUES", 0)
    monkeypatch.setattr(cued_data, "_CACHED_VALUES", 0)
    monkeypatch.setattr(segments, "_BLOCK_VALUES", 30_000)
    streamed = calibrate(days, CalibrationSettings())
    assert isinstance(streamed.data.segments[0].samples_uv, LazySamples)
    assert (streamed.model, streamed.compared) == (held.model, held.compared)


@pytest.mark.parametrize("rate_hz", [None, 125])
def test_a_large_calibration_goes_to_another_process_without_its_signal(
    monkeypatch, sim_model, rate_hz
):
    monkeypatch.setattr(cued, "_HELD_VALUES", 0)
    (path,) = sim_model.parent.rglob("*.xdf")
    settings = CalibrationSettings(decoder="ar", compare=(), rate_hz=rate_hz)
    sent = calibrate([open_recording(path)], settings)
    pickled = pickle.dumps(sent)
    assert len(pickled) < path.stat().st_size / 10
    features = sent.model.features
    np.testing.assert_array_equal(
        np.vstack(pickle.loads(pickled).data.values(features)),
        np.vstack(sent.data.values(features)),
    )
