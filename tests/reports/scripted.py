"""Simulated runs to which things happen at set times."""

from datetime import datetime

from rolandic.core.acquisition.registry import open_source
from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.engine.engine import Engine
from rolandic.core.engine.inputs import EngineSetup
from rolandic.core.files import create
from rolandic.core.recordings.run_file.run_log import RunEnded, RunHeader
from rolandic.core.recordings.run_file.run_writer import RunWriter
from rolandic.core.runs.loop import RunLoop
from rolandic.core.signals.hops import HOPS_PER_S


def scripted_run(path, model, task, *, at_s=None, flat=None, drawn_ms=None, failure="", **header):
    """`at_s` gives an input for each of some times, and `flat` is (label, start_s, stop_s)."""
    source = open_source(SourceSettings(spec="sim:skill=1"), 1)
    setup = EngineSetup(task=task, model=model, seed=1)
    header = {"subject": "S1", "software": {"numpy": "9.9"}, "plan": {}} | header
    header = RunHeader(started=datetime(2024, 5, 6, 7, 8), info=source.info, setup=setup, **header)
    writer = RunWriter(*create(path), header)
    loop = RunLoop(
        Engine(source.info, setup), task, lambda update: None, lockstep=True, journal=writer
    )
    hop = 0
    while not loop.done:
        time_s, hop = hop / HOPS_PER_S, hop + 1
        if time_s in (at_s or {}):
            loop.feed(at_s[time_s])
        if not loop.done:
            (chunk,) = source.read(0)
            if flat and flat[1] <= time_s < flat[2]:
                chunk.values[:, source.info.signal_labels.index(flat[0])] = 0
            loop.feed(chunk)
            source.show(loop.frame.scene)
            if drawn_ms:
                writer.add_drawn(loop.frame.hop, drawn_ms)
    writer.add(RunEnded(failure=failure))
    loop.close()
    writer.close()
    return path
