"""Streams that are laid out, counted or marked as vendors' programs do it."""

import numpy as np
import pylsl
import pytest

from rolandic.core.signal.inputs import Break, Gap, Marker
from tests.devices.sources.peers import (
    eeg,
    marker_outlet,
    once_heard,
    send,
    signal_outlet,
    unique_name,
)

pytestmark = pytest.mark.slow

ROWS = np.arange(1000)
KEPT = np.delete(ROWS, [600, 601, 602])


@pytest.mark.parametrize(
    ("profile", "labels", "column", "counters", "lost"),
    [
        ("unicorn", [""] * 17, 15, ROWS + 1, [(600, 3)]),
        ("gtec-lsl", ["C3", "C4", "Counter"], 2, (ROWS + 999_700) % 1_000_000, [(600, 3)]),
        ("brainproducts-lsl", ["C3", "C4", "SampleCounter"], 2, ROWS, [(600, 3)]),
        ("brainproducts-lsl", ["C3", "C4", "SampleCounter"], 2, 40 * ROWS, [(600, 3)]),
        ("brainproducts-lsl", ["C3", "C4", "SampleCounter"], 2, ROWS + 2**24 - 500, []),
    ],
    ids=["Unicorn", "g.tec", "LiveAmp", "counted before decimation", "past a float's last one"],
)
def test_a_counter_shows_the_loss_that_the_stamps_hide(
    connect, profile, labels, column, counters, lost
):
    name, values = unique_name(), eeg(1000, len(labels))
    values[:, column] = counters
    outlet = signal_outlet(name, labels)
    once_heard(outlet, lambda: send(outlet, values[KEPT]))
    log = connect(f"lsl:name={name}", profile=profile).until_rows(len(KEPT))
    assert [(row, gap.n_samples) for row, gap in log.placed(Gap)] == lost
    assert all(row == len(KEPT) for row, _ in log.placed(Break))


@pytest.mark.parametrize(("nested", "key"), [(False, "label"), (False, "name"), (True, "name")])
def test_labels_are_found_wherever_the_description_has_them(connect, nested, key):
    info = pylsl.StreamInfo(name := unique_name(), "EEG", 2, 250, "float32", name)
    parent = info.desc().append_child("channels") if nested else info.desc()
    for label in ("C3", "C4"):
        parent.append_child("channel").append_child_value(key, label)
    outlet = pylsl.StreamOutlet(info)
    once_heard(outlet, lambda: send(outlet, eeg(250, 2)))
    assert connect(f"lsl:name={name}").source.info.signal_labels == ("C3", "C4")


@pytest.mark.parametrize(
    ("channel_format", "sent", "expected"),
    [
        ("string", ["left", "left", "2.000000000000000"], ["left", "left", "2"]),
        ("int32", [1, 1, 0, 1, 2], ["1", "1", "2"]),
    ],
)
def test_with_a_rate_each_text_is_a_cue_and_numbers_are_levels(
    connect, channel_format, sent, expected
):
    name = unique_name()
    outlet, markers = signal_outlet(name), marker_outlet(f"{name}-cues", channel_format, 1000)

    def play():
        now_s = pylsl.local_clock()
        for number, value in enumerate(sent):
            markers.push_sample([value], now_s + 0.1 + number / 10)
        send(outlet, eeg(250), now_s)

    once_heard(outlet, play)
    log = connect(f"lsl:name={name}", cues=f"lsl:name={name}-cues")
    log.until(lambda: len(log.of(Marker)) >= 3)
    assert [marker.label for marker in log.of(Marker)] == expected


def test_biosemis_status_word_gives_only_its_codes(connect):
    name, values = unique_name(), eeg(1000)
    values[:, 2] = -6815744
    values[300:305, 2] += 1
    values[500:, 2] += 1 << 20
    values[700:705, 2] += 2
    outlet = signal_outlet(name, ("C3", "C4", "Trig1"))
    once_heard(outlet, lambda: send(outlet, values))
    log = connect(f"lsl:name={name}", cues="trigger").until_rows(1000)
    assert [(marker.row, marker.label) for marker in log.of(Marker)] == [(300, "1"), (700, "2")]


@pytest.mark.parametrize(
    ("stamps_s", "rate_hz"),
    [
        (ROWS / 125, 125),
        (ROWS // 60 * 0.48 + ROWS % 60 * 1e-5, 125),
        (np.flatnonzero(np.random.default_rng(0).random(2000) > 0.3) / 250, 250),
    ],
    ids=["half the rate", "the same in bursts", "lossy"],
)
def test_a_stream_that_states_250_hz_and_sends_125_opens_at_125(connect, stamps_s, rate_hz):
    outlet = signal_outlet(name := unique_name())
    once_heard(
        outlet,
        lambda: outlet.push_chunk(eeg(len(stamps_s)), (pylsl.local_clock() + stamps_s).tolist()),
    )
    log = connect(f"lsl:name={name}").until_rows(len(stamps_s))
    assert (log.source.info.rate_hz, bool(log.of(Gap))) == (rate_hz, rate_hz == 250)
    named = [w for w in log.source.warnings if "250 Hz" in w and "125 Hz" in w]
    assert len(named) == (rate_hz == 125)
