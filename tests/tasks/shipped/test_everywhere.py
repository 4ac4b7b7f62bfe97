"""What is true of the oldest task is true of the field's paradigms, with no code of their own."""

import pytest

from rolandic.core import api
from rolandic.core.io.run_file.run_reader import open_run
from tests.commands import rolandic_json
from tests.devices.outputs.receivers import LslReceiver, UdpReceiver

pytestmark = pytest.mark.slow

SHORT = {
    "bar": {"trials": 4},
    "targets": {"trials": 4},
    "pursuit": {"trials": 2, "feedback_s": 8},
}
STUDY = """
name = "Sham"
[source]
spec = "sim:skill=0"
[[steps]]
task = "{task}"
model = {model!r}
{settings}
[groups.sham]
feedback = "yoked"
donors = [{donor!r}]
"""


@pytest.fixture(scope="module", params=SHORT)
def run(request, sim_model, tmp_path_factory):
    settings = {"model": sim_model, "data_dir": tmp_path_factory.mktemp("runs"), "seed": 1}
    return api.run("sim:skill=1", task=request.param, **settings, **SHORT[request.param])


def results(trials):
    return sorted((t.target, t.outcome, round(t.score, 9), [*t.metrics.items()]) for t in trials)


def test_it_verifies_and_has_a_report(run):
    assert api.replay(run.recording, verify=True).verified
    page = api.report(run.recording).read_text("utf-8")
    assert run.task.capitalize() in page
    assert all(f"{run.metrics[name]:.3f}" in page for name in run.metrics.keys() - {"pvc"})


def test_under_sham_a_subject_with_no_skill_sees_the_donors_trials(run, sim_model, tmp_path):
    settings = "\n".join(f"{key} = {value}" for key, value in SHORT[run.task].items())
    files = {"model": sim_model.as_posix(), "donor": run.recording.as_posix()}
    (tmp_path / "p.toml").write_text(STUDY.format(task=run.task, settings=settings, **files))
    session = rolandic_json("session", tmp_path / "p.toml", "--subject", "P1", "--headless")
    sham = open_run(session["steps"][0]["runs"][0]["recording"])
    assert results(sham.trials) == results(run.trials) != results(sham.decoded_trials)
    assert api.replay(sham.path, verify=True).verified


@pytest.mark.parametrize("task", SHORT)
def test_a_transfer_run_is_scored_and_shows_only_what_is_asked_for(task, sim_model):
    frames, settings = [], SHORT[task] | {"model": sim_model, "feedback": False}
    run = api.run("sim:skill=1", task=task, seed=1, on_frame=frames.append, **settings)
    assert run.accuracy == 1 or run.metrics["mse"] > 0
    scenes = [frame.scene for frame in frames]
    assert any(scene.target for scene in scenes)
    assert not any(scene.cursor or scene.bar or scene.outcome for scene in scenes)
    assert api.replay(run.recording, verify=True).verified


@pytest.mark.parametrize(
    ("task", "events"),
    [
        ("bar", ["fixation", "warning", "cue", "feedback", "result"]),
        ("targets", ["cue", "feedback", "result"]),
        ("pursuit", ["cue", "feedback", "result"]),
    ],
)
def test_it_reaches_udp_and_lsl_receivers(task, events, sim_model):
    blocks, inlets = [], []

    def receive(frame):
        inlets[:] = inlets or [LslReceiver("Rolandic events")]
        blocks.append((frame.scene, udp.block()))

    with UdpReceiver() as udp:
        settings = {"model": sim_model, "trials": 1, "feedback_s": 3, "outputs": ["lsl", udp.spec]}
        api.run("sim:skill=1", task=task, seed=1, on_frame=receive, **settings)
    heard = [text.split("/")[0] for (text,) in inlets[0].until(lambda got: ["done"] in got)]
    assert [event for event in heard if event not in ("ready", "blank")] == [*events, "done"]
    playing = [(scene, block) for scene, block in blocks if block["Feedback"]]
    assert len({block["CursorPosX"] for _, block in playing}) > 10
    for scene, block in playing:
        for state, x in (("CursorPosX", scene.cursor or [scene.bar]), ("TargetPosX", scene.goal)):
            assert block.get(state) == (x and round((x[0] + 1) / 2 * 4095))
