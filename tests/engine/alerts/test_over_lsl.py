"""S007 with faults, from a plain pylsl sender to the saved model."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pylsl
import pytest

from rolandic.core import api
from tests.devices.sources.peers import marker_outlet, signal_outlet, unique_name
from tests.engine.planted import copied, loose, mirrored, planted, scaled, swapped
from tests.waiting import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def over_lsl(s007_model):
    def over_lsl(recording, trials, late_s=0.0, model=s007_model):
        """Send a second at a time, or a hop where cues are late, as fast as the run takes them."""
        name, info, frames = unique_name(), recording.info, []
        signal = signal_outlet(name, info.signal_labels, info.rate_hz)
        markers, start_s = marker_outlet(f"{name} cues"), pylsl.local_clock()
        values = info.to_microvolts(recording.read(0, recording.n_samples).values)
        cues = list(recording.markers)
        with ThreadPoolExecutor(1) as thread:
            run = thread.submit(
                api.run,
                f"lsl:name={name}",
                cues=f"lsl:name={name} cues",
                classes="T1=left,T2=right",
                model=model,
                subject="S007",
                trials=trials,
                duration_s=recording.duration_s - 1,
                on_frame=frames.append,
            )
            wait_for(lambda: run.done() or (signal.have_consumers() and markers.have_consumers()))
            for rows in np.split(np.arange(len(values)), len(values) // (8 if late_s else 160)):
                # A prompt cue is announced ahead, since the two streams race at this speed.
                until_s = rows[0] / info.rate_hz + (-late_s if late_s else 20)
                while cues and (cue_s := cues[0].row / info.rate_hz) < until_s:
                    markers.push_sample([cues.pop(0).label], start_s + cue_s)
                signal.push_chunk(values[rows].astype("f4"), start_s + rows[-1] / info.rate_hz)
                wait_for(lambda n=rows[-1]: run.done() or (frames and frames[-1].end_sample > n))
                if run.done():
                    break
            summary = run.result()
        assert api.replay(summary.recording, verify=True).verified
        return summary

    return over_lsl


def kinds(summary):
    return [alert.kind for alert in summary.alerts]


def test_a_loose_electrode_is_done_without_and_the_whole_model_goes_on(over_lsl, s007):
    run = over_lsl(planted(s007, loose(["C4"], 300), 20), trials=6)
    (alert,) = run.alerts
    assert (alert.kind, alert.channels) == ("noisy", ("C4",)) and 20 < alert.time_s <= 23
    assert (run.hits, run.void, run.promoted) == (6, 1, True)
    assert "C4" in api.load_model(run.model).channels


def test_swapped_leads_keep_their_model_from_becoming_current(over_lsl, s007):
    run = over_lsl(planted(s007, mirrored), trials=12)
    assert (kinds(run), run.promoted) == (["below-chance"], False) and run.model.exists()


def test_a_copy_keeps_its_model_from_becoming_current(over_lsl, s007):
    run = over_lsl(planted(s007, copied("FC6", "C3"), 18), trials=3)
    assert (kinds(run), run.promoted) == (["bridged"], False) and "FC6" in run.promotion


@pytest.mark.parametrize("from_prior", [False, True])
@pytest.mark.parametrize(
    ("fault", "kind"), [(scaled(45), "scale"), (swapped("C3", "C4"), "swapped")]
)
def test_a_wrong_scale_or_a_swap_keeps_its_model_from_becoming_current(
    over_lsl, s004, s004_model, fault, kind, from_prior
):
    run = over_lsl(planted(s004[2], fault), trials=2, model="prior" if from_prior else s004_model)
    assert kinds(run) == [kind] and run.model.exists()
    assert not run.promoted and kind in run.promotion


def test_late_cues_are_scored_on_their_whole_span(over_lsl, s007):
    late, prompt = over_lsl(s007, trials=3, late_s=2), over_lsl(s007, trials=3)
    assert (kinds(late), kinds(prompt)) == (["late-markers"], [])
    assert late.trials == prompt.trials and late.hits == 3
