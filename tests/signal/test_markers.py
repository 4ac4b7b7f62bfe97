import numpy as np
import pytest

from rolandic.core.signal.marker_channels import CytonPins, MarkerChannel
from rolandic.core.signal.markers import MarkerStream, marker_label
from rolandic.core.signal.rates import delivered_rate


def labels_of(samples, channels=(), rate_hz=0.0, step_s=0.01):
    stream = MarkerStream("Markers", channels, rate_hz)
    return [e[0] for i, sample in enumerate(samples) for e in stream.events(sample, i * step_s)]


def live(reader, values, size):
    values = np.array(values, dtype=np.float32).reshape(len(values), -1)
    chunks = (values[i : i + size] for i in range(0, len(values), size))
    return [(marker.label, marker.row) for chunk in chunks for marker in reader.push(chunk)]


@pytest.mark.parametrize("text", ["2", "2.000000000000000", " 2.0 ", "2.0000e+00", "2,000000"])
def test_a_whole_number_has_one_spelling(text):
    assert marker_label(text) == "2"


@pytest.mark.parametrize("text", ["007", "1.10", "1e5", "2,0", "mi,2,1,4.00", "1.0e+999"])
def test_what_may_be_a_name_is_not_respelt(text):
    assert marker_label(text) == text


@pytest.mark.parametrize("channels", [("MarkerTime", "MarkerValue", "CurrentTime"), ()])
def test_of_three_channels_the_value_is_the_label(channels):
    assert labels_of([np.array([1.7e9, 2, 1.7e9 + 0.001])], channels) == ["2"]


def test_channels_that_all_say_something_are_joined():
    assert labels_of([[b"cue", b"2.0"]]) == ["cue | 2"]


def test_with_a_rate_texts_stay_events_and_numbers_are_levels():
    assert labels_of([["a"], ["a"], [""], ["b"]], rate_hz=100) == ["a", "a", "b"]
    assert labels_of([[0], [1], [1], [0], [1], [2]], rate_hz=100) == ["1", "1", "2"]
    assert labels_of([[-1], [1], [-1], [0], [-1], [1]], rate_hz=100) == ["1", "1"]
    assert labels_of([[1], [1]], rate_hz=100, step_s=5) == ["1", "1"]


@pytest.mark.parametrize("size", [1, 3, 100])
@pytest.mark.parametrize(
    ("label", "values", "expected"),
    [
        ("Status", [65280, 65281, 65280, 65282], [("1", 1), ("2", 3)]),
        ("STI", [65280, 65281, 65280, 65282], [("1", 1), ("2", 3)]),
        ("Status", [0xF000, 0xF12C, 0xF000], [("300", 1)]),
        ("Status", [0, 65281, 0], [("65281", 1)]),
        ("Status", [768, 769], [("768", 0), ("769", 1)]),
        ("Trig1", [-6815744, -6815743, -6815744, -6815744 - (1 << 20)], [("1", 1)]),
        (
            "Markers",
            [-1, -1, 1, -1, 0, -1, 1, -1, 2, 0, -1],
            [("-1", 0), ("1", 2), ("1", 6), ("2", 8)],
        ),
        ("Markers", [-1, -1, 1, 1, -1, -1], [("-1", 0), ("1", 2), ("-1", 4)]),
        ("Markers", [0, 0, 1, -1, 0], [("1", 2), ("-1", 3)]),
    ],
)
def test_a_live_channel_gives_its_codes_however_it_is_chunked(label, values, expected, size):
    assert live(MarkerChannel([label], 0, 1), values, size) == expected


def test_the_end_of_an_emotiv_interval_is_no_live_marker():
    reader = MarkerChannel(["MarkerIndex", "MarkerType", "MarkerValueInt"], 2, 100)
    assert live(reader, [[0, 0, 0], [1, 2, 7], [0, 0, 0], [-1, 2, 7]], 2) == [("7", 1)]


@pytest.mark.parametrize(("closing", "byte", "found"), [(193, 1, 1), (192, 1, 0), (193, 48, 0)])
def test_a_cytons_bytes_are_pins_in_digital_mode_alone(closing, byte, found):
    pins = CytonPins.among(["C3", *(f"Other {i}" for i in range(1, 8)), "Analog 1"])
    rows = [[5, closing, 0, level, 0, byte, 0, 0, 0] for level in (0, 0.5, 1, 0)]
    assert live(pins, rows, 1) == [("D12", 1)] * found


def test_a_steady_other_rate_is_taken_but_lost_samples_are_not():
    warnings, even_s = [], np.arange(2500) / 250
    in_bursts_s = np.arange(1250) // 10 * 0.08 + np.arange(1250) % 10 / 250
    assert delivered_rate("s", 250, in_bursts_s, warnings) == 125
    assert all(rate in warnings[0] for rate in ("250 Hz", "125 Hz"))
    assert delivered_rate("s", 125, even_s, []) == 250
    assert delivered_rate("s", 250, np.arange(2000) / 200, []) == 200
    lossy_s = even_s[np.random.default_rng(0).random(2500) > 0.2]
    for stamps_s in (even_s, lossy_s, np.delete(even_s, slice(600, 1850))):
        assert delivered_rate("s", 250, stamps_s, []) == 250


@pytest.mark.parametrize("size", [7, 10_000])
@pytest.mark.parametrize(
    ("codes", "rows", "expected"),
    [
        ([255, 254, 255, 253, 255], [200, 2, 200, 2, 200], "254 253"),
        ([255, 254, 255, 254, 255], [10, 400, 100, 400, 100], "254 254"),
        ([240, 241, 240, 242, 240], 400, "241 242"),
        ([8, 9, 8, 10, 8], [200, 2, 200, 2, 200], "8 9 10"),
        ([2, 3, 2, 3], [6000, 400, 400, 400], "2 3 2 3"),
        ([1, 769, 800, 769], [10, 400, 10, 400], "1 769 800 769"),
    ],
)
def test_a_live_port_is_silent_at_rest_and_loses_no_class(codes, rows, expected, size):
    found = live(MarkerChannel(["STI"], 0, 100), np.repeat(codes, rows), size)
    assert [label for label, _ in found] == expected.split()


@pytest.mark.parametrize(
    ("channels", "label", "named"),
    [
        (("thumb", "index", "middle"), "0 | 1 | 2", None),
        (("country", "sometimes", "class_index"), "0 | 1 | 2", None),
        (("LSLTime", "hand", "trialcount"), "1", None),
        (("index", "hand", "onset_ms"), "1", "index"),
        (("code", "hand", "time"), "0", "hand"),
    ],
)
def test_no_channel_that_may_hold_the_class_is_left_out_silently(channels, label, named):
    assert labels_of([[0, 1, 2]], channels) == [label]
    warnings = MarkerStream("Markers", channels, 0).warnings
    assert named in warnings[0] if named else not warnings
