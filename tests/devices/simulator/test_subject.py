"""The simulated subject's voltages, judged by SciPy alone."""

import numpy as np
import pytest
from scipy import signal

from rolandic.core.decoding.classes import KNOWN_CLASSES
from rolandic.core.devices.simulator.source import open_simulator
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.errors import InputError
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.signal.stream import ChannelKind, StreamOverrides
from rolandic.core.tasks.frame import Phase, Scene, Target
from rolandic.core.tasks.shapes import Boxes

MU_HZ = (9, 14)


def subject(options="skill=1", seed=0, **settings):
    return open_simulator(options, SourceSettings(**settings), seed)


def listen(source, duration_s):
    return np.vstack([source.read(0)[0].values for _ in range(round(duration_s * HOPS_PER_S))])


def cue(name, phase=Phase.FEEDBACK):
    return Scene(phase, Target(name, (0.0,)), feedback=False)


def imagining(name, options="skill=1", duration_s=40):
    source = subject(options)
    source.show(cue(name))
    return dict(zip(source.info.signal_labels, listen(source, duration_s).T, strict=True))


def power(samples_uv, band_hz=MU_HZ, rate_hz=250):
    hz, density = signal.welch(samples_uv, rate_hz, nperseg=rate_hz)
    return density[..., (band_hz[0] <= hz) & (hz <= band_hz[1])].mean(axis=-1)


def laplacian(channels, side):
    centre, *around = {"left": "C3 F3 T7 Cz P3", "right": "C4 F4 T8 Cz P4"}[side].split()
    return channels[centre] - np.mean([channels[label] for label in around], axis=0)


def test_a_seed_repeats_a_run_and_each_read_is_one_hop_on_the_sample_clock():
    source = subject()
    chunks = [source.read(0)[0] for _ in range(40)]
    assert [len(chunk.values) for chunk in chunks[:4]] == [13, 12, 13, 12]
    assert np.array_equal(np.hstack([c.timestamps_s for c in chunks]), np.arange(500) / 250)
    values = np.vstack([chunk.values for chunk in chunks])
    assert values.dtype == np.float32
    assert source.info.simulated
    assert np.array_equal(values, listen(subject(), 2))
    assert not np.allclose(values, listen(subject(seed=1), 2))


def test_the_head_depends_on_the_subject_and_not_on_the_seed():
    def covariance(*arguments):
        above_hum = signal.butter(8, 65, "highpass", fs=250, output="sos")
        return np.cov(signal.sosfiltfilt(above_hum, listen(subject(*arguments), 30).T))

    first = covariance("subject=1", 0)
    same, other = (np.linalg.norm(covariance(f"subject={n}", 1) - first) for n in (1, 2))
    assert same < other / 2


def test_rest_has_a_falling_spectrum_with_alpha_hum_and_blinks():
    rest = imagining("rest")
    assert 2 < power(rest["T7"], (15, 17)) / power(rest["T7"], (60, 68)) < 8
    assert power(rest["Oz"]) > 2 * power(rest["AFz"])
    assert power(rest["Cz"], (50, 50)) > 3 * power(rest["Cz"], (44, 47))
    assert power(rest["Fp1"], (1, 3)) > 2 * power(rest["Pz"], (1, 3))


@pytest.mark.parametrize("band_hz", [MU_HZ, (19, 26)])
@pytest.mark.parametrize(("hand", "opposite"), [("left", "right"), ("right", "left")])
def test_a_hand_desynchronises_the_opposite_hemisphere(hand, opposite, band_hz):
    rest, busy = imagining("rest"), imagining(hand)
    kept = {
        side: power(laplacian(busy, side), band_hz) / power(laplacian(rest, side), band_hz)
        for side in (hand, opposite)
    }
    assert kept[opposite] < 0.7 < kept[hand]


def test_a_working_hand_area_lets_go_of_the_supplementary_motor_area():
    def shared(channels):
        hz, cross = signal.csd(channels["FCz"], laplacian(channels, "left"), 250, nperseg=250)
        return cross[(MU_HZ[0] <= hz) & (hz <= MU_HZ[1])].real.sum()

    assert shared(imagining("right")) < shared(imagining("rest")) / 2


def test_every_class_has_a_pattern_of_its_own_and_no_skill_has_none():
    names = [*KNOWN_CLASSES, "tongue"]
    for options, n_patterns in (("skill=1", len(names)), ("skill=0", 1)):
        runs = [imagining(name, options, duration_s=2)["Cz"].tobytes() for name in names]
        assert len(set(runs)) == n_patterns


def test_the_subject_reacts_after_a_human_delay_and_only_to_a_cue():
    def after(scene):
        source = subject()
        listen(source, 1)
        source.show(scene)
        return listen(source, 1)

    idle = after(Scene(Phase.BLANK, feedback=False))
    first_change = np.flatnonzero((after(cue("left", Phase.CUE)) != idle).any(axis=1))[0]
    assert 0.15 < first_change / 250 < 0.35
    assert np.array_equal(after(cue("left", Phase.RESULT)), idle)


def test_arrow_keys_stand_in_for_intent_until_they_are_released():
    source = subject("skill=0")
    boxes = Boxes((("right", (0, 1)), ("left", (0, -1))), crossing=True)
    source.show(Scene(Phase.BLANK, shapes=[boxes]))
    balance = {}
    for keys in ((0, 1), (0, -1), None):
        source.intend(keys)
        channels = dict(zip(source.info.signal_labels, listen(source, 30).T, strict=True))
        balance[keys] = power(laplacian(channels, "right")) / power(laplacian(channels, "left"))
    assert balance[0, 1] > 2 * balance[None] > 4 * balance[0, -1]


def test_a_fist_on_the_grid_lowers_the_low_band_and_raises_high_gamma():
    info = subject("kind=ecog").info
    assert (info.rate_hz, len(info.channels)) == (1200, 60)
    assert {channel.kind for channel in info.channels} == {ChannelKind.ECOG}
    rest, fist = (
        np.array(list(imagining(name, "kind=ecog,skill=1", 10).values()))
        for name in ("rest", "fist")
    )
    low, high = (power(fist, hz, 1200) / power(rest, hz, 1200) for hz in ((8, 32), (110, 140)))
    assert low.min() < 0.6
    assert high.max() > 2
    assert np.median(high) < 1.2


def test_a_profile_chooses_the_electrodes_and_the_rate():
    info = subject(profile="unicorn").info
    assert info.signal_labels == ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
    source = subject(profile="openbci-cyton-daisy")
    assert listen(source, 2).shape == (250, 16)
    assert subject(profile="ecog-grid-60").info == subject("kind=ecog").info


@pytest.mark.parametrize(
    ("options", "overrides", "cause"),
    [
        ("skil=1", {}, "skil=1"),
        ("skill", {}, "KEY=VALUE"),
        ("skill=2", {}, "skill"),
        ("drift=nan", {}, "drift"),
        ("kind=meg", {}, "ecog"),
        ("", {"montage": ("C3", "Nose")}, "Nose"),
        ("", {"rate_hz": 10}, "10 Hz"),
    ],
)
def test_bad_settings_are_named(options, overrides, cause):
    with pytest.raises(InputError, match=cause):
        subject(options, overrides=StreamOverrides(**overrides))
