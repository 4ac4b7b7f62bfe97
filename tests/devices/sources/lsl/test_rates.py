"""Live streams whose rate or clock is not as they state."""

import numpy as np
import pylsl
import pytest

from rolandic.core.errors import InputError, RunError
from rolandic.core.signal.inputs import Break, Chunk, Gap, Marker
from rolandic.core.signal.stream import StreamOverrides
from tests.devices.sources.peers import eeg, marker_outlet, once_heard, signal_outlet, unique_name

pytestmark = pytest.mark.slow

N = np.arange(2000)


def push(outlet, rows, stamps):
    outlet.push_chunk(eeg(rows.max() + 1)[rows], np.asarray(stamps, float).tolist())


@pytest.mark.parametrize(("given_hz", "rate_hz"), [(None, 256), (128, 128)])
def test_a_stream_that_is_faster_than_it_states_opens_at_its_true_rate(connect, given_hz, rate_hz):
    outlet = signal_outlet(name := unique_name(), rate_hz=128)
    once_heard(outlet, lambda: push(outlet, N, pylsl.local_clock() + N / 256))
    log = connect(f"lsl:name={name}", overrides=StreamOverrides(rate_hz=given_hz)).until_rows(2000)
    assert log.source.info.rate_hz == rate_hz and not log.of(Gap)
    assert sum("256 Hz" in warning for warning in log.source.warnings) == (given_hz is None)


def test_a_stream_whose_samples_come_twice_is_refused(connect):
    outlet = signal_outlet(name := unique_name())
    once_heard(outlet, lambda: push(outlet, N // 2, pylsl.local_clock() + N / 500))
    with pytest.raises(InputError, match=f"{name}.*twice"):
        connect(f"lsl:name={name}")


@pytest.mark.parametrize(
    ("copies", "given_hz", "named"), [(2, None, "twice"), (2, 250, "twice"), (1, None, "500")]
)
def test_a_rate_that_changes_stops_the_run(connect, copies, given_hz, named):
    outlet, start_s = signal_outlet(name := unique_name()), pylsl.local_clock()
    once_heard(outlet, lambda: push(outlet, N[:250], start_s + N[:250] / 250))
    log = connect(f"lsl:name={name}", overrides=StreamOverrides(rate_hz=given_hz))
    with pytest.raises(RunError, match=f"{name}.*{named}"):
        for rows in np.split(np.arange(7500), 15):
            push(outlet, 250 + rows // copies, start_s + 1 + rows / 500)
            log.until_rows(251 + rows[-1])


@pytest.mark.parametrize("origin_s", [1.7e9, 500], ids=["Unix time", "since it was switched on"])
def test_timestamps_in_milliseconds_give_one_warning_and_no_break(connect, origin_s):
    name = unique_name()
    outlet, markers = signal_outlet(name, rate_hz=256), marker_outlet(f"{name}-cues")
    once_heard(outlet, lambda: push(outlet, N, 1000 * (origin_s + N / 256)))
    log = connect(f"lsl:name={name}", cues=f"lsl:name={name}-cues").until_rows(len(N))
    assert [row for row, _ in log.placed(Gap | Break) if row < len(N)] == []
    assert sum("milliseconds" in warning for warning in log.source.warnings) == 1
    assert log.of(Chunk)[0].timestamps_s[0] == pytest.approx(origin_s, abs=1e-3)
    if origin_s > 1e9:
        assert len(log.source.warnings) == 1
        markers.push_sample(["left"], 1000 * (origin_s + 5))
        assert log.until(lambda: log.of(Marker)).of(Marker)[0].row == 5 * 256
