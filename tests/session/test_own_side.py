"""Settings that follow a subject's record."""

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.decoding.classes import Slot
from rolandic.core.decoding.model import load_model
from rolandic.core.decoding.prior.prior import load_prior
from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.io.run_file.summary import summarise
from rolandic.core.store.entries import Person
from rolandic.core.store.people import describe
from rolandic.core.store.personal import check_record, personalised
from rolandic.core.store.promotion import submit
from rolandic.core.store.store import Store
from rolandic.core.study.study import ProtocolStudy
from rolandic.core.tasks.shapes import Hand

CAP = ["Fp1", "C3", "Cz", "C4", "CP3", "CP4"]
SHORT = {"trials": 2, "ready_s": 3.5, "feedback_s": 0.5, "result_s": 0, "jitter_s": 0}


def patient(name, side, **fields):
    describe(Store().subject(name), {"affected_side": side, **fields})
    return name


def protocol(tmp_path, *lines):
    path = tmp_path / "study.toml"
    top = ['name = "Own side"', "[fields]", 'level = "number"', 'style = ["trial", "graded"]']
    step = ["[[steps]]", 'task = "hand"', 'model = "prior"', "trials = 2", *lines]
    path.write_text("\n".join([*top, *step]))
    return path


@pytest.mark.parametrize(
    ("key", "value", "meant"),
    [
        ("side", "affected", "left"),
        ("side", "Unaffected", "right"),
        ("classes", "rest, affected", "rest,left"),
        ("classes", "affected=affected,T0=rest", "affected=left,T0=rest"),
        ("channels", ("ipsilesional", "Cz"), ["C4", "CP4", "Cz"]),
        ("without", "contralesional", "C3,CP3"),
        ("threshold", "{level}", 0.25),
    ],
)
def test_a_value_follows_the_record(key, value, meant):
    person = Person(affected_side="left", fields={"level": 0.25})
    assert personalised({key: value, "model": "affected.json"}, person, CAP) == {key: meant}


@pytest.mark.parametrize(
    ("word", "side"), [("affected", None), ("affected", "none"), ("ipsilesional", "both")]
)
def test_a_side_is_asked_for_and_never_guessed(word, side):
    with pytest.raises(InputError, match="P1 --set affected_side"):
        check_record([word], Person(affected_side=side), "P1")


def test_a_hemisphere_needs_named_channels():
    with pytest.raises(InputError, match="montage"):
        personalised({"channels": "ipsilesional"}, Person(affected_side="left"), ["G1", "G2"])


@pytest.mark.parametrize(
    ("recorded", "asked", "shown"),
    [
        ("left", None, "left"),
        ("both", None, "both"),
        ("left", "right", "right"),
        ("right", "unaffected", "left"),
        (None, None, "right"),
    ],
)
def test_the_hand_is_the_affected_one_by_default(recorded, asked, shown):
    frames = []
    with api.Session("sim", subject=patient("P1", recorded), on_frame=frames.append) as session:
        summary = session.run("hand", model="prior", side=asked, **SHORT)
    assert summary.side == summarise(open_run(summary.recording)).side == shown
    assert {frame.scene.find(Hand).side for frame in frames} == {shown}


def test_a_replay_follows_the_record_of_the_runs_subject():
    run = api.run("sim", task="hand", subject=patient("P1", "left"), model="prior", **SHORT)
    assert api.replay(run.recording, side="affected").side == "left"
    assert api.replay(run.recording, side="unaffected").side == "right"
    with pytest.raises(InputError, match="affected_side"):
        api.replay(run.recording, side="affected", subject="P2")


def test_the_simulated_patient_has_a_weaker_rhythm_over_the_lesion():
    ratios = {}
    for side in ("left", "right"):
        with api.Session("sim", subject=patient(side, side), seed=1) as session:
            recording = api.read(session.run("rest", duration_s=10).recording)
        spectrum = api.to_mne(recording).compute_psd(fmin=9, fmax=13, picks=["C3", "C4"], verbose=0)
        left, right = spectrum.get_data().sum(axis=1)
        ratios[side] = right / left
    assert ratios["left"] < 0.6 * ratios["right"]


@pytest.mark.parametrize(("side", "over", "other"), [("left", "C4", "C3"), ("right", "C3", "C4")])
def test_one_hand_s_prior_expects_more_erd_over_its_own_cortex(side, over, other):
    prior = load_prior(None, ("rest", "fist"), side)
    band, places = prior.bands[1], [prior.channels.index(label) for label in (over, other)]
    own, far = (np.diag(band.departures[1]) / np.diag(band.covariance))[places]
    assert own < min(far, 0)
    assert load_prior(None, ("rest", side)).bands == prior.bands


@pytest.mark.slow
@pytest.mark.parametrize(("cue", "name"), [("affected", "left"), ("fist", "fist")])
def test_a_calibration_follows_the_side_and_a_model_of_the_other_hand_is_refused(cue, name):
    with api.Session("sim:skill=1", subject=patient("P1", "left"), seed=1) as session:
        cued = session.run("cue", classes=f"rest,{cue}", trials=16)
        saved = api.calibrate_subject([cued.recording], channels="ipsilesional")
        model = saved.calibration.model
        assert model.classes == ("rest", name)
        assert "C4" in model.channels
        assert not {"C3", "Cz"} & {*model.channels}
        patient("P1", "right")
        with pytest.raises(InputError, match='side="left"'):
            session.run("hand", model=model, **SHORT)


def test_a_study_asks_for_what_its_steps_follow_before_it_enrols(tmp_path):
    lines = 'side = "affected"', 'mode = "{style}"', 'gain = "{level}"'
    study = ProtocolStudy(protocol(tmp_path, *lines))
    with pytest.raises(InputError, match="affected_side"):
        study.admit("P1")
    with pytest.raises(InputError, match="level"):
        study.admit(patient("P1", "left", style="graded"))
    assert not study.is_enrolled("P1")
    api.run_session(study.path, patient("P1", "left", level=1.5))
    task = open_run(Store().subject("P1").runs()[0].path).header.setup.task
    assert (task.side, task.options["mode"], task.gain) == ("left", "graded", 1.5)


@pytest.mark.parametrize(
    ("line", "named"), [('gain = "{age}"', "age"), ('side = "{style}"', "trial")]
)
def test_the_check_finds_a_field_that_cannot_be_followed(tmp_path, line, named):
    (mistake,) = ProtocolStudy(protocol(tmp_path, line)).check().mistakes
    assert named in mistake


def test_a_model_of_one_hand_shows_that_hand_and_moves_no_device_on_the_other(tmp_path):
    with api.Session("sim:skill=1", subject="P1", seed=1) as session:
        cued = session.run("cue", classes="rest,fist", side="left", trials=12)
        model = api.calibrate_subject([cued.recording]).calibration.model
        assert session.run("hand", model=model, **SHORT).side == "left"
        device = [f"serial:{tmp_path / 'port'},test"]
        with pytest.raises(InputError, match=r"left hand.*move the right"):
            session.run("hand", model=model, side="right", outputs=device, **SHORT)


@pytest.mark.parametrize(("start", "trials"), [("prior", 6), ("none", 20)])
def test_a_model_with_no_calibration_is_of_the_hand_that_it_learnt_on(start, trials):
    with api.Session("sim:skill=1", subject=patient("P1", "left"), seed=1) as session:
        learnt = session.run("hand", model=start, trials=trials).model
    assert load_model(learnt).origin.side == "left"
    with pytest.raises(InputError, match="model is of the left"):
        api.run("sim", task="hand", subject=patient("P1", "right"), model=learnt, **SHORT)


def test_a_healthy_subjects_model_stays_one_of_either_hand():
    learnt = api.run("sim", task="hand", subject="S1", model="prior", side="left", trials=6, seed=1)
    assert load_model(learnt.model).origin.side is None


def test_after_a_corrected_side_even_a_weak_model_of_that_hand_takes_over(tmp_path, sim_hand_model):
    subject = Store().subject(patient("P1", "left"))
    wrong = load_model(sim_hand_model).with_origin(side="left")
    right = wrong.with_origin(side="right", usable=False)
    assert submit(subject, wrong, Slot.AGAINST_REST).promotion.promoted
    assert not submit(subject, right, Slot.AGAINST_REST).promotion.promoted
    path = protocol(tmp_path)
    path.write_text(path.read_text().replace('model = "prior"', ""))
    patient("P1", "right")
    assert submit(subject, right, Slot.AGAINST_REST).promotion.promoted
    patient("P1", "left")
    with pytest.raises(InputError, match="repeat this session's calibration"):
        api.run_session(path, "P1")
