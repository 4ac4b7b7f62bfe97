"""What must hold for every kind of feature."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rolandic.core.errors import InputError
from rolandic.core.signal.features.chain import FeatureStream
from rolandic.core.signal.features.csp import CspBand
from rolandic.core.signal.features.registry import FEATURES
from rolandic.core.signal.filters import Preprocessing
from rolandic.core.signal.hops import hop_end
from rolandic.core.signal.spatial import derive

CHANNELS = ("C3", "Cz", "C4", "Pz", "P3")
every_kind = pytest.mark.parametrize("kind", list(FEATURES))


def new_stream(kind, rate_hz, spatial="car", band_hz=(8, 30)):
    channels, spatial_filter = derive(spatial, CHANNELS[:3], CHANNELS)
    fields = {"channels": channels, "spatial": spatial_filter}
    if kind == "csp":
        fields["bands"] = [CspBand(band_hz=band_hz, filters=[[1, -2, 0.5], [0, 1, 1]])]
    if kind == "covariance":
        fields["bands_hz"] = [band_hz, (10, 13)]
    return FeatureStream([FEATURES[kind](**fields)], CHANNELS, rate_hz, Preprocessing())


def noise(rate_hz, seconds=2):
    return 20 * np.random.default_rng(0).normal(size=(seconds * rate_hz, len(CHANNELS)))


def by_hop(stream, samples, rate_hz):
    ends = [hop_end(k, rate_hz) for k in range(1, 20 * len(samples) // rate_hz)]
    return [stream.push(hop) for hop in np.split(samples, ends)]


@every_kind
@settings(max_examples=8)
@given(rate_hz=st.sampled_from([160, 250, 1000]), cuts=st.lists(st.floats(0, 1), max_size=30))
def test_any_chunking_gives_the_same_bits(kind, rate_hz, cuts):
    samples, stream = noise(rate_hz), new_stream(kind, rate_hz)
    (at_once,) = stream.push(samples)
    stream.restart()
    for chunk in np.split(samples, sorted(int(cut * len(samples)) for cut in cuts)):
        in_chunks = stream.push(chunk)
    np.testing.assert_array_equal(in_chunks[0], at_once)


@every_kind
@settings(max_examples=4)
@given(rate_hz=st.sampled_from([160, 500]), n_hops=st.integers(21, 39))
def test_later_samples_change_no_earlier_value(kind, rate_hz, n_hops):
    samples, altered = noise(rate_hz), noise(rate_hz)
    altered[hop_end(n_hops, rate_hz) :] *= -3
    before, after = (by_hop(new_stream(kind, rate_hz), x, rate_hz) for x in (samples, altered))
    np.testing.assert_array_equal(before[20:n_hops], after[20:n_hops])
    assert not np.array_equal(before[-1], after[-1])


@every_kind
@pytest.mark.parametrize("rate_hz", [250, 1000])
def test_an_offset_of_250_mv_changes_nothing_from_the_first_window_on(kind, rate_hz):
    samples, offsets_uv = noise(rate_hz), 250_000 * np.array([1, -1, 0.3, 1, 0])
    plain, shifted = (
        [values for values in by_hop(new_stream(kind, rate_hz), x, rate_hz) if values]
        for x in (samples, samples + offsets_uv)
    )
    # At the very start a filter's output is smaller than the rounding of the offset.
    np.testing.assert_allclose(shifted[8:], plain[8:], rtol=1e-4, atol=1e-5)
    assert np.abs(np.subtract(shifted, plain)).mean() < 0.01 * np.abs(plain).mean()


@every_kind
def test_a_flat_signal_gives_finite_values(kind):
    (values,) = new_stream(kind, 160).push(np.zeros((200, len(CHANNELS))))
    assert np.isfinite(values).all()


@pytest.mark.parametrize("rate_hz", [125, 160, 250, 256, 500, 512, 700, 1200, 2048])
def test_the_first_window_comes_with_the_eighth_hop(rate_hz):
    hops = by_hop(new_stream("ar", rate_hz), noise(rate_hz, 1), rate_hz)
    assert [values is not None for values in hops] == [False] * 7 + [True] * 13


def test_high_gamma_branches_off_before_the_decimation():
    tone = np.sin(2 * np.pi * 130 * np.arange(2400) / 1200)[:, None] * [10, 0, 0, 0, 0]
    (values,) = new_stream("csp", 1200, "none", (110, 140)).push(tone)
    assert np.exp(values[0]) == pytest.approx(50, rel=0.05)


def test_a_rate_that_cannot_carry_a_feature_is_refused():
    with pytest.raises(InputError, match=r"\bar\b.*64 Hz"):
        new_stream("ar", 64)
