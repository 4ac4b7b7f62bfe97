"""Simulated runs to which things happen at set times."""

from datetime import datetime

from rolandic.core.decoding.model import load_model
from rolandic.core.devices.sources.registry import open_source
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.engine.commands import Pause, Resume, SetGain
from rolandic.core.engine.engine import Engine
from rolandic.core.engine.inputs import EngineSetup
from rolandic.core.files import create
from rolandic.core.io.run_file.run_log import RunEnded, RunHeader
from rolandic.core.io.run_file.run_writer import RunWriter
from rolandic.core.session.run import Run
from rolandic.core.session.settings import RunSettings
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.signal.inputs import Break, Gap, Notice
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings
from tests.reports.pages import HOSTILE


def scripted_run(
    path, model, task, *, at_s=None, flat=None, drawn_ms=None, failure="", logged=(), **header
):
    """`at_s` gives an input for each of some times, and `flat` is (label, start_s, stop_s)."""
    source = open_source(SourceSettings(spec="sim:skill=1"), 1)
    setup = EngineSetup(task=find_task(task.kind).with_defaults(task), model=model, seed=1)
    engine = Engine(source.info, setup)
    header = {"subject": "S1", "software": {"numpy": "9.9"}, "settings": {}} | header
    header.setdefault("started", datetime(2024, 5, 6, 7, 8))
    header["targets"] = engine.task.paradigm.targets
    header = RunHeader(info=source.info, setup=setup, **header)
    writer = RunWriter(*create(path), header)
    loop = Run(RunSettings(), engine, source, lambda update: None, log=writer)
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
    for event in logged:
        writer.add(event)
    writer.add(RunEnded(failure=failure, metrics=loop.summary(path, []).metrics))
    loop.close()
    writer.close()
    return path


def troubled_run(folder, model_file):
    """Eight cursor trials with a gap, a break, a pause and a flat channel."""
    at_s = {
        1.0: Gap(n_samples=25),
        10.0: Notice(text=HOSTILE),
        15.0: Break(reason="the amplifier stalled"),
        20.0: Pause(),
        22.0: Resume(),
        23.0: SetGain(gain=1.5),
    }
    return scripted_run(
        folder / "run.xdf",
        load_model(model_file),
        TaskSettings(trials=8),
        at_s=at_s,
        flat=("C3", 30, 36),
        drawn_ms=23,
        subject=HOSTILE,
        protocol={"name": "Pilot"},
        deviations=["task.trials is 8, not 32"],
    )
