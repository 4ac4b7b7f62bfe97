"""A good subject's real EEG, and an engine to play it on."""

from dataclasses import dataclass
from functools import cached_property

import pytest

from rolandic.core import api
from rolandic.core.devices.sources.file import FileSource
from rolandic.core.engine.commands import Stop
from rolandic.core.engine.engine import Engine
from rolandic.core.engine.inputs import EngineSetup, NewModel
from rolandic.core.signal.inputs import Chunk, Marker
from rolandic.core.tasks.frame import Frame, Outcome
from rolandic.core.tasks.settings import TaskSettings

CUES = {"T1": "left", "T2": "right"}


@dataclass
class Played:
    engine: Engine
    frames: list[Frame]

    @cached_property
    def trials(self):
        return [frame.trial for frame in self.frames if frame.trial]

    @cached_property
    def alerts(self):
        return [alert for frame in self.frames for alert in frame.alerts]

    @property
    def kinds(self):
        return [alert.kind for alert in self.alerts]

    def count(self, outcome):
        return sum(trial.outcome is Outcome(outcome) for trial in self.trials)

    def at(self, time_s):
        return next(frame for frame in self.frames if frame.time_s >= time_s)


@pytest.fixture(scope="session")
def s007_runs(public_data):
    return [api.read(public_data / f"eegmmidb/S007/S007R{n:02}.edf") for n in (4, 8, 12)]


@pytest.fixture(scope="session")
def s007(s007_runs):
    """The run that `s007_model` has not seen."""
    return s007_runs[2]


@pytest.fixture(scope="session")
def s007_model(s007_runs):
    return api.calibrate(s007_runs[:2], classes="T1=left,T2=right", prior="none").model


@pytest.fixture(scope="session")
def s004(public_data):
    return [api.read(public_data / f"eegmmidb/S004/S004R{n:02}.edf") for n in (4, 8, 12)]


@pytest.fixture(scope="session")
def s004_model(s004):
    return api.calibrate(s004[:2], classes="T1=left,T2=right", prior="none").model


@pytest.fixture(scope="session")
def play(s007_model):
    def play(recording, *, cues=CUES, late_s=0.0, at=None, until_s=None, learner=None, **setup):
        """Each cue arrives `late_s` after its row, and `at` gives an input for some times."""
        task = setup.pop("task", TaskSettings()).replace(cue_labels=cues)
        setup = EngineSetup(**{"task": task, "model": None if learner else s007_model} | setup)
        engine, rate_hz = Engine(recording.info, setup, learner), recording.info.rate_hz
        waiting = [(time_s * rate_hz, item) for time_s, item in (at or {}).items()]
        source, frames = FileSource(recording), []
        while (inputs := source.read(0)) and engine.clock.rows / rate_hz < (until_s or 1e9):
            waiting += [(i.row + late_s * rate_hz - 8, i) for i in inputs if isinstance(i, Marker)]
            due = [item for row, item in waiting if row <= engine.clock.rows]
            waiting = [(row, item) for row, item in waiting if row > engine.clock.rows]
            if engine.learning.fit:
                due.append(NewModel(model=engine.learning.fit()))
                engine.learning.fit = None
            for item in (*due, *(i for i in inputs if isinstance(i, Chunk))):
                frames += [output.frame for output in engine.push(item)]
        return Played(engine, [*frames, engine.push(Stop())[0].frame])

    return play


@pytest.fixture(scope="session")
def clean(play, s007):
    return play(s007)
