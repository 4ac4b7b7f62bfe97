"""Whole runs on real LSL and real BrainFlow."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pylsl
import pytest

from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.engine.commands import Stop
from rolandic.core.io.readers import open_recording
from rolandic.core.process import execute
from rolandic.core.session.link import Link
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import Scored, Stalled, Started, Tick
from rolandic.core.signal.inputs import Break
from rolandic.core.signal.ring import RingBuffer
from rolandic.core.tasks.frame import Outcome, Phase
from rolandic.core.tasks.settings import TaskSettings, Timing
from tests.commands import rolandic_json
from tests.devices.sources.peers import once_heard, signal_outlet, unique_name
from tests.waiting import wait_for

pytestmark = pytest.mark.slow

CUES = ("--classes", "T1=left,T2=right")
TWO_HOPS = 25
BRISK = Timing(ready_s=0, cue_s=0.25, feedback_s=1, result_s=0, blank_s=0.25)


def verifies(recording):
    return rolandic_json("replay", recording, "--verify", "--headless")["verified"]


def test_s007_over_lsl_in_jittered_chunks_hits_12_of_15_and_verifies(public_data):
    *training, unseen = (public_data / f"eegmmidb/S007/S007R{n:02}.edf" for n in (4, 8, 12))
    name, script = unique_name(), Path(__file__).with_name("edf_sender.py")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, script, unseen, name], **pipes) as sender:
        model = rolandic_json("calibrate", *training, *CUES, "--prior", "none")["model"]
        sender.stdout.readline()
        live = ("--source", f"lsl:name={name}", "--cues", f"lsl:name={name} cues", *CUES)
        run = rolandic_json("cursor", *live, "--model", model, "--trials", 15, "--headless")
    assert (len(run["trials"]), run["void"], run["lost_samples"]) == (15, 0, 0)
    assert run["hits"] >= 12
    replayed = rolandic_json("replay", unseen, "--model", model, "--headless")
    for key in ("onset_s", "target"):
        assert [t[key] for t in run["trials"]] == [t[key] for t in replayed["trials"]]
    assert verifies(run["recording"])


def test_the_cursor_runs_on_brainflows_synthetic_board():
    run = rolandic_json("cursor", "--source", "brainflow:synthetic", "--trials", 1, "--headless")
    assert (run["hits"] + run["misses"], run["lost_samples"]) == (1, 0)
    assert open_recording(Path(run["recording"])).info.simulated
    assert verifies(run["recording"])


def test_calibration_follows_a_marker_channel(sim_model):
    played = open_recording(next(sim_model.parent.rglob("*.xdf")))
    codes = np.zeros(played.n_samples)
    for marker in played.markers:
        codes[marker.row : marker.row + 5] = {"left": 769, "right": 770}[marker.label]
    signal_uv = played.info.to_microvolts(played.read(0, played.n_samples).values)
    values = np.column_stack([signal_uv, codes]).astype(np.float32)
    name = unique_name()
    outlet = signal_outlet(name, (*played.info.signal_labels, "TRIG"))
    once_heard(outlet, lambda: outlet.push_chunk(values))
    live = ("--source", f"lsl:name={name}", "--cues", "trigger", "--classes", "769=left,770=right")
    result = rolandic_json("calibrate", *live, "--trials", 22, "--decoder", "csp", "--headless")
    assert result["n_trials"] >= 20 and result["usable"]


class Rig:
    """A run in a thread, and a sender that gives it a simulated subject's EEG step by step."""

    def __init__(self, calibration_run):
        self.name, self.info = unique_name(), calibration_run.info
        self.signal_uv = self.info.to_microvolts(calibration_run.read(0, 30_000).values)
        self.updates, self.row, self.start_s = [], 0, pylsl.local_clock()
        self.link = Link(self.updates.append)
        self.switch_on()

    def switch_on(self):
        self.outlet = signal_outlet(self.name, self.info.signal_labels, self.info.rate_hz)

    def unplug(self):
        self.outlet = None

    def send(self, count, keep=slice(None)):
        rows = np.arange(self.row, self.row + count)[keep]
        self.row += count
        stamps_s = self.start_s + rows / self.info.rate_hz
        self.outlet.push_chunk(self.signal_uv[rows].astype(np.float32), stamps_s.tolist())

    def play_until(self, condition, keep=slice(None)):
        while not condition():
            hop = self.last(Tick).frame.hop
            self.send(TWO_HOPS, keep)
            self.await_hop(hop + 2)

    def await_hop(self, hop):
        wait_for(lambda: (tick := self.last(Tick)) and tick.frame.hop >= hop)

    def last(self, kind):
        return next((u for u in self.updates[::-1] if isinstance(u, kind)), None)

    def count(self, kind):
        return sum(isinstance(update, kind) for update in self.updates)

    def in_feedback(self):
        return self.last(Tick).frame.scene.phase is Phase.FEEDBACK


def test_a_run_through_loss_stall_restart_and_unplug_voids_resumes_and_verifies(sim_model):
    rig = Rig(open_recording(next(sim_model.parent.rglob("*.xdf"))))
    source, task = SourceSettings(spec=f"lsl:name={rig.name}"), TaskSettings(timing=BRISK)
    plan = RunSettings(source=source, task=task, model=str(sim_model))

    def finish_a_trial(keep=slice(None)):
        trials = rig.count(Scored)
        rig.play_until(lambda: rig.count(Scored) > trials, keep)

    def break_off(fault):
        rig.play_until(rig.in_feedback)
        stalls = rig.count(Stalled)
        fault()
        wait_for(lambda: rig.count(Stalled) > stalls)
        if not rig.outlet:
            rig.switch_on()
        wait_for(rig.outlet.have_consumers)

    with ThreadPoolExecutor() as pool:
        running = pool.submit(execute, plan, rig.link)
        try:
            wait_for(rig.outlet.have_consumers)
            rig.send(10 * TWO_HOPS)
            rig.await_hop(20)
            finish_a_trial()
            finish_a_trial(keep=slice(1, None))
            rig.play_until(rig.in_feedback)
            rig.row += 50
            finish_a_trial()
            finish_a_trial()
            break_off(lambda: None)
            finish_a_trial()
            break_off(rig.switch_on)
            finish_a_trial()
            break_off(rig.unplug)
            finish_a_trial()
        finally:
            rig.link.send(Stop())
    run = running.result()
    trials = run.trials[-9:]
    assert [trial.outcome is Outcome.VOID for trial in trials] == [False, *[True, False] * 4]
    assert not any(trial.adapted for trial in trials[1::2])
    assert "50 samples" in trials[1].note and "No signal" in trials[3].note
    recording = open_recording(run.recording)
    assert run.lost_samples == rig.row - recording.n_samples
    assert sum(isinstance(fault, Break) for _, fault in recording.faults) >= 3
    assert verifies(run.recording)


@pytest.mark.parametrize("watched", [True, False])
def test_no_trial_is_played_on_a_backlog_that_nobody_could_watch(sim_model, watched):
    rig = Rig(open_recording(next(sim_model.parent.rglob("*.xdf"))))
    source, task = SourceSettings(spec=f"lsl:name={rig.name}"), TaskSettings(timing=BRISK)
    plan = RunSettings(source=source, task=task, model=str(sim_model), watched=watched)

    def watch(update):
        if isinstance(update, Started):  # Samples gather while the run is held up here.
            rig.send(100 * TWO_HOPS)
            wait_for(lambda: rings[0].written == rig.row)
        rig.updates.append(update)

    link, rings = Link(watch), []
    with ThreadPoolExecutor() as pool, mock.patch.object(RingBuffer, "reader", noting(rings)):
        running = pool.submit(execute, plan, link)
        try:
            rig.await_hop(200)
        finally:
            link.send(Stop())
    ticks = (update for update in rig.updates if isinstance(update, Tick))
    assert "queued up" in next(tick for tick in ticks if tick.frame.hop == 200).frame.fault
    assert not running.result().trials
    assert verifies(running.result().recording)


def noting(rings, reader=RingBuffer.reader):
    return lambda ring: rings.append(ring) or reader(ring)
