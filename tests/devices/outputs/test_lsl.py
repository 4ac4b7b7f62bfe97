import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from rolandic.core.devices.outputs.lsl_player import serve_recording
from rolandic.core.devices.outputs.registry import open_output
from rolandic.core.io.recording import Recording
from rolandic.core.signal.inputs import Chunk, Gap, Marker
from rolandic.core.signal.stream import Channel, ChannelKind, StreamInfo
from rolandic.core.tasks.frame import Phase
from tests.devices.outputs.frames import context, hand_frame, missed_trial
from tests.devices.outputs.receivers import LslReceiver

pytestmark = pytest.mark.slow


def test_control_and_events_arrive_whole_and_described():
    with closing(open_output("lsl", context(subject="<a&b>"))) as output:
        control, events = LslReceiver("Rolandic control"), LslReceiver("Rolandic events")
        for hop in [*missed_trial(), hand_frame(1.0, Phase.BLANK), hand_frame(0.0, Phase.PAUSED)]:
            output.send(hop)
        output.halt()
        assert [label for (label,) in events.until(lambda got: ["halt"] in got)] == [
            "cue/right",
            "feedback/right",
            "result/miss/right/left",
            "blank",
            "hand/fist",
            "paused",
            "hand/open",
            "halt",
        ]
        values = control.until(lambda got: [0] in got)
        assert [value for (value,) in values] == [0.25, -1, -0.5, 0.125, 0.5, 0]
    output.close()
    assert (control.info.type(), control.info.nominal_srate()) == ("Control", 20)
    assert (events.info.type(), events.info.nominal_srate()) == ("Markers", 0)
    assert control.info.get_channel_labels() == ["control1"]
    assert "a&" not in control.info.as_xml() and "subject" not in control.info.as_xml()
    assert events.info.desc().child_value("simulated") == "true"
    assert control.info.source_id() != events.info.source_id()


def test_a_run_that_is_done_is_not_said_to_have_halted():
    with closing(open_output("lsl", context())) as output:
        events = LslReceiver("Rolandic events")
        output.send(hand_frame(0.0, Phase.DONE))
        output.halt()
        output.send(hand_frame(0.0, Phase.BLANK))
        assert events.until(lambda got: ["blank"] in got) == [["done"], ["blank"]]


def test_a_source_id_lasts_from_run_to_run_and_differs_between_subjects():
    def source_id(task, subject):
        with closing(open_output("lsl", context(task, n_axes=0, subject=subject))):
            return LslReceiver("Rolandic events").info.source_id()

    first = source_id("cue", "S1")
    assert first == source_id("free", "S1") != source_id("cue", "S2")


VALUES = np.random.default_rng(0).normal(size=(600, 3))
RECORDING = Recording(
    Path("served.edf"),
    "EDF",
    StreamInfo(
        name="served",
        rate_hz=200,
        channels=(
            Channel(label="C3", uv_per_unit=1e3),
            Channel(label="C4"),
            Channel(label="Status", kind=ChannelKind.MARKER, uv_per_unit=1e6),
        ),
    ),
    len(VALUES),
    lambda start, stop: Chunk(VALUES[start:stop], np.arange(start, stop) / 200),
    markers=(Marker(label="first", row=0), Marker(label="after the gap", row=433)),
    faults=((300, Gap(n_samples=7)),),
)


def test_a_served_recording_keeps_its_samples_gaps_and_markers():
    stop = threading.Event()
    with ThreadPoolExecutor() as pool:
        serving = pool.submit(serve_recording, RECORDING, 10, stop, print)
        try:
            markers = LslReceiver("Replay of served markers")
            signal = LslReceiver("Replay of served")
            assert np.array_equal(signal.until(lambda got: len(got) >= 600), VALUES * [1e3, 1, 1])
            assert markers.until(lambda got: len(got) >= 2) == [["first"], ["after the gap"]]
        finally:
            stop.set()
        serving.result()
    assert markers.stamps_s == pytest.approx([signal.stamps_s[0], signal.stamps_s[433]], abs=1e-6)
    assert np.diff(signal.stamps_s)[298:301] * 200 == pytest.approx([1, 8, 1], abs=1e-3)
    assert signal.info.get_channel_labels() == ["C3", "C4", "Status"]
    assert signal.info.get_channel_types() == ["EEG", "EEG", "TRIGGER"]
    assert signal.info.get_channel_units()[0] == "microvolts"


def test_serving_can_be_stopped_before_anyone_listens():
    stop, said = threading.Event(), []
    serve_recording(RECORDING, 1, stop, lambda text: (said.append(text), stop.set()))
    assert len(said) == 1
    assert "Replay of served" in said[0]
