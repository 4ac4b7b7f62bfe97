import numpy as np
import pyxdf

from rolandic.core import api
from rolandic.core.devices.sources.registry import SOURCES
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.signal.inputs import Chunk
from rolandic.core.signal.stream import StreamInfo

FORCE = StreamInfo(name="Force", rate_hz=40, channels=[{"label": "Grip", "kind": "misc"}])


def test_a_second_stream_is_recorded_and_changes_no_decision(sim_model, monkeypatch):
    def with_force(*arguments):
        source = SOURCES["sim"](*arguments)
        read, source.other_streams = source.read, (FORCE,)

        def read_both(timeout_s):
            (chunk,) = read(timeout_s)
            stamps_s = chunk.timestamps_s[0] + np.array([0, 0.025])
            return [Chunk(stamps_s[:, None] * 2, stamps_s, stream=0), chunk]

        source.read = read_both
        return source

    monkeypatch.setitem(SOURCES, "both", with_force)
    alone, both = (api.run(spec, model=sim_model, trials=2, seed=1) for spec in ("sim", "both"))
    assert both.trials == alone.trials
    assert api.replay(both.recording, verify=True).verified
    force = open_run(both.recording).other_stream(0)
    assert len(force.values) == round(40 * both.duration_s)
    np.testing.assert_array_equal(force.values[:, 0], 2 * force.timestamps_s)
    assert "Force" in [stream["info"]["name"][0] for stream in pyxdf.load_xdf(both.recording)[0]]
