import copy

import numpy as np
import pytest

from rolandic.core.io.readers import open_recording
from rolandic.core.signal.artefacts import ArtefactDetector
from rolandic.core.signal.hops import HOPS_PER_S, HopCutter
from rolandic.core.signal.quality import Quality, QualityMonitor, bad_channels
from rolandic.core.signal.stream import Channel, ChannelKind, StreamInfo

RATE_HZ = 250
LABELS = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
TIMES_S = np.arange(12 * RATE_HZ) / RATE_HZ
SPOILT = slice(4 * RATE_HZ, 8 * RATE_HZ)
CYTON_RAIL_UV = 187_500.0


def cap(labels=LABELS, kind=ChannelKind.EEG, rate_hz=RATE_HZ, **facts):
    channels = tuple(Channel(label=label, kind=kind) for label in labels)
    return StreamInfo(name="cap", rate_hz=rate_hz, channels=channels, **facts)


def eeg():
    return np.random.default_rng(0).normal(0, 10, (len(TIMES_S), len(LABELS)))


def wave(hz, amplitude_uv):
    return amplitude_uv * np.sin(2 * np.pi * hz * TIMES_S[SPOILT])


def noise(rms_uv, *shape):
    return np.random.default_rng(1).normal(0, rms_uv, (4 * RATE_HZ, *shape))


def judge(values, info):
    """Return the quality and the artefact of every hop."""
    monitor, detector = QualityMonitor(info), ArtefactDetector(info)
    hops = HopCutter(info).push(values)
    qualities = [monitor.push(hop) for hop in hops]
    return qualities, [detector.push(*pair) for pair in zip(hops, qualities, strict=True)]


def judge_file(path):
    recording = open_recording(path)
    return recording, *judge(recording.read(0, recording.n_samples).values, recording.info)


def between(hops, start_s, stop_s):
    return hops[round(start_s * HOPS_PER_S) : round(stop_s * HOPS_PER_S)]


@pytest.mark.parametrize(
    ("fault", "facts", "expected"),
    [
        (0.0, {}, Quality.FLAT),
        (noise(0.05), {}, Quality.FLAT),
        (np.nan, {}, Quality.INVALID),
        (np.inf, {}, Quality.INVALID),
        (-CYTON_RAIL_UV, {}, Quality.RAILED),
        (np.clip(wave(50, 4e5), -1e5, 1e5), {}, Quality.RAILED),
        (CYTON_RAIL_UV - np.abs(noise(5)), {"rail_uv": CYTON_RAIL_UV}, Quality.RAILED),
        (noise(300), {}, Quality.NOISY),
        (noise(10) + wave(50, 300), {}, Quality.MAINS),
        (noise(10) + wave(60, 300), {"mains_hz": 60}, Quality.MAINS),
    ],
)
def test_a_fault_is_named_within_two_seconds_on_its_own_channel(fault, facts, expected):
    values = eeg()
    values[SPOILT, 2] = fault
    qualities, _ = judge(values, cap(**facts))
    good = (Quality.GOOD,) * 8
    assert set(between(qualities, 0, 4)) == {good}
    assert set(between(qualities, 6, 8)) == {(*good[:2], expected, *good[3:])}
    assert not any(quality[2].dead for quality in between(qualities, 10, 12))


def test_a_channel_is_good_soon_after_it_leaves_the_rail():
    values = eeg()
    values[: 4 * RATE_HZ, 2] = -CYTON_RAIL_UV
    qualities, artefacts = judge(values, cap())
    assert {quality[2] for quality in between(qualities, 10, 12)} == {Quality.GOOD}
    assert not any(between(artefacts, 7, 12))


def test_offsets_and_stray_nans_are_no_fault():
    values = eeg().round() + 250_000
    values[100::200, 3] = np.nan
    qualities, artefacts = judge(values, cap(rail_uv=CYTON_RAIL_UV))
    assert all(quality is qualities[0] for quality in qualities)
    assert set(qualities[0]) == {Quality.GOOD}
    assert not any(artefacts)


@pytest.mark.parametrize("rate_hz", [10, 50, 100, 125, 5000])
def test_any_rate_is_judged(rate_hz):
    values = np.random.default_rng(0).normal(0, 10, (3 * rate_hz, 2)) * [1, 0]
    qualities, _ = judge(values, cap(["C3", "C4"], rate_hz=rate_hz))
    assert qualities[-1] == (Quality.GOOD, Quality.FLAT)


def test_calibration_drops_dead_and_noisy_channels_but_not_hum_or_a_glitch():
    values = np.vstack([eeg()] * 3)
    values[len(values) // 2 :, 0] = 0
    values[:, 1] *= 30
    values[:, 2] += 300 * np.sin(2 * np.pi * 50 * np.arange(len(values)) / RATE_HZ)
    values[500:800, 3] = 0
    segments = np.array_split(values, 2)
    assert bad_channels(segments, cap()) == {"Fp1": Quality.FLAT, "Fp2": Quality.NOISY}


@pytest.mark.parametrize(
    ("channels", "added_uv", "on_scalp", "under_skull"),
    [
        ([2, 4], noise(80, 2), {"jaw"}, set()),
        ([0, 1], wave(4, 120)[:, None], {"blink"}, set()),
        ([0, 1], (wave(2, 500) * (TIMES_S[SPOILT] < 4.25))[:, None], set(), set()),
        (list(range(8)), wave(3, 300)[:, None], {"movement"}, {"movement"}),
        ([2], wave(3, 3000)[:, None], {"movement"}, {"movement"}),
        ([2, 3, 6, 7], wave(10, 60)[:, None], set(), set()),
    ],
    ids=["jaw", "blinking", "one blink", "head", "electrode", "strong rhythm"],
)
def test_artefacts_are_told_apart(channels, added_uv, on_scalp, under_skull):
    values = eeg()
    values[SPOILT, channels] += added_uv
    for kind, expected in ((ChannelKind.EEG, on_scalp), (ChannelKind.ECOG, under_skull)):
        _, artefacts = judge(values, cap(kind=kind))
        assert set(between(artefacts, 0, 8)) - {""} == expected
        assert not any(between(artefacts, 0, 4) + between(artefacts, 10, 12))


def test_a_step_across_a_break_is_no_artefact_and_copies_go_on_alike():
    info = cap()
    cutter, judges = HopCutter(info), (QualityMonitor(info), ArtefactDetector(info))

    def verdicts(monitor, detector, hops):
        return [detector.push(hop, monitor.push(hop)) for hop in hops]

    before = cutter.push(eeg())
    cutter.restart()
    assert not any(verdicts(*judges, before + cutter.push(eeg() + 50_000)))
    unbroken = cutter.push(eeg())
    copied = verdicts(*copy.deepcopy(judges), unbroken)
    assert "movement" in copied
    assert verdicts(*judges, unbroken) == copied


def test_real_blinking_and_jaw_clenches_are_flagged_in_any_channel_order(public_data):
    path = public_data / "formats/openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt"
    recording, qualities, artefacts = judge_file(path)
    for start_s, stop_s in ((4.5, 7.5), (15, 17.5), (79, 82)):
        assert "blink" in between(artefacts, start_s, stop_s)
    for start_s, stop_s in ((8, 9.8), (10, 11.3), (11.5, 12.8), (13, 14.3), (82, 85.5)):
        assert "jaw" in between(artefacts, start_s, stop_s)
    assert "movement" in between(artefacts, 86, 89)
    assert not any(between(artefacts, 18, 79))  # Rest, with the eyes shut for part of it.
    assert set(qualities[-100]) == {Quality.MAINS}

    values, info = recording.read(0, recording.n_samples).values, recording.info
    mirrored = judge(values[:, ::-1], info.replace(channels=info.channels[::-1]))
    assert mirrored == ([quality[::-1] for quality in qualities], artefacts)


def test_a_real_railed_daisy_is_flagged(public_data):
    _, qualities, _ = judge_file(
        public_data / "formats/openbci/OpenBCI-RAW-2021-08-13_18-03-39.txt"
    )
    assert qualities[2 * HOPS_PER_S].count(Quality.RAILED) == 14


@pytest.mark.parametrize("subject", ["S001", "S004", "S007", "S009"])
def test_ordinary_eeg_keeps_its_channels_and_nearly_all_its_trials(public_data, subject):
    recording, qualities, artefacts = judge_file(
        public_data / "eegmmidb" / subject / f"{subject}R04.edf"
    )
    assert not any(state.dead for quality in set(qualities) for state in quality)
    onsets_s = [marker.row / 160 for marker in recording.markers if marker.label != "T0"]
    assert len(onsets_s) == 15
    assert sum(any(between(artefacts, s + 0.5, s + 4.1)) for s in onsets_s) <= 1
