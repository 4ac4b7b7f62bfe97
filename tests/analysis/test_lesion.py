from statistics import fmean

import pytest

from rolandic.core import api
from rolandic.core.analysis.lesion import lesion_on_the_left, rhythm_measures
from rolandic.core.analysis.run_digest import run_digests
from rolandic.core.session.protocol import RHYTHM_MEASURES
from rolandic.core.store import people
from rolandic.core.store.store import Store

QUICK = {"ready_s": 1, "cue_s": 0.5, "feedback_s": 2.5, "blank_s": 2.5, "jitter_s": 0}


def patient(task="cue", **settings):
    settings = {"trials": 12, **QUICK, **settings}
    api.run("sim:skill=1,affected=none", task=task, subject="P1", seed=1, **settings)
    return Store().subject("P1")


def digest_as(subject, side):
    people.describe(subject, {"affected_side": side})
    return next(run_digests(subject))


@pytest.mark.parametrize(
    ("ipsi", "contra", "index"),
    [(-3, -1, 0.5), (-1, -3, -0.5), (-2, -2, 0), (-3, 2.99, 1), (1, -3, -1), (1, 3, 0.5)],
)
def test_the_index_is_bounded_and_keeps_its_sign_where_a_side_synchronises(ipsi, contra, index):
    measures = rhythm_measures({"C3": ipsi, "C4": contra})
    assert measures == dict(zip(RHYTHM_MEASURES, (ipsi, contra, pytest.approx(index)), strict=True))


def test_only_a_left_affected_patients_scalp_is_mirrored():
    scalp = {"C3": 1.0, "CP4": 2.0, "Cz": 3.0}
    assert lesion_on_the_left(scalp, "right") == scalp
    assert lesion_on_the_left(scalp, "left") == {"C4": 1.0, "CP3": 2.0, "Cz": 3.0}


@pytest.mark.slow
def test_the_measures_follow_the_recorded_side_and_are_those_of_the_trials():
    subject = patient(classes="left,right")
    for side, over_lesion, other in (("left", "C4", "C3"), ("right", "C3", "C4")):
        run = digest_as(subject, side)
        rows = [row for row in run.trial_rows if row["target"] == side]
        ipsi, contra = (
            fmean(row[f"{at}_mu_erd_db"] for row in rows) for at in (over_lesion, other)
        )
        assert run.own["ipsilesional_erd"] == run.erd_db["C3"] == pytest.approx(ipsi)
        assert run.own["contralesional_erd"] == run.erd_db["C4"] == pytest.approx(contra)
        assert ipsi < -2 and run.own["laterality_index"] > 0.2 and len(run.erd_db) > 12
    for side in (None, "both", "none"):
        run = digest_as(subject, side)
        assert not run.erd_db and not run.own


@pytest.mark.slow
def test_a_fist_is_of_the_hand_that_was_shown():
    subject = patient("hand", model="prior", side="left", trials=4)
    assert RHYTHM_MEASURES.keys() <= digest_as(subject, "left").own.keys()
    assert not RHYTHM_MEASURES.keys() & digest_as(subject, "right").own.keys()


@pytest.mark.slow
def test_an_excluded_electrode_gives_no_measure():
    run = digest_as(patient(classes="rest,fist", without="C4", trials=4), "left")
    assert [*run.own] == ["contralesional_erd"]
