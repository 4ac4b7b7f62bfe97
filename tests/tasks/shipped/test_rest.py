import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.signal.quality import Quality
from rolandic.core.signal.stream import Channel, StreamInfo
from rolandic.core.tasks.frame import Frame, Phase, Scene
from rolandic.core.tasks.shipped.rest import RestMeter
from tests.commands import rolandic_json


def test_rest_needs_no_model_and_gives_the_simulated_subjects_mu_peak():
    run = rolandic_json("run", "rest", "--source", "sim", "--seed", 1, "--headless")
    assert (run["duration_s"], run["trials"], run["model"]) == (60, [], None)
    assert not run["warnings"]
    assert 10 < run["metrics"]["mu_hz"] < 12.5 and run["metrics"]["smr_db"] > 3
    assert rolandic_json("replay", run["recording"], "--verify", "--headless")["verified"]


@pytest.mark.parametrize(("eyes", "word"), [("open", "cross"), ("closed", "Close")])
def test_the_subject_is_told_what_to_do_and_then_sees_the_cross(eyes, word):
    frames = []
    run = api.run("sim", task="rest", eyes=eyes, duration_s=6, on_frame=frames.append)
    assert word in frames[0].scene.instructions and not frames[-2].scene.instructions
    assert run.metrics == {} and "10 s" in run.warnings[0]


def test_a_noisy_neighbour_is_left_out_of_the_laplacian():
    labels, rng = ("C3", "C1", "C5"), np.random.default_rng(0)
    info = StreamInfo(name="cap", rate_hz=200, channels=[Channel(label=c) for c in labels])
    samples_uv = rng.standard_normal((4000, 3)) * (5, 5, 500)
    samples_uv[:, 0] += 5 * np.sin(2 * np.pi * 11 * np.arange(4000) / 200)
    meter, quality = RestMeter(info), (Quality.GOOD, Quality.GOOD, Quality.NOISY)
    for hop_uv in np.split(samples_uv, 400):
        meter.add(Frame(0, 0, 0, Scene(Phase.FEEDBACK), quality=quality), hop_uv)
    assert meter.metrics()["mu_hz"] == pytest.approx(11, abs=0.3)
