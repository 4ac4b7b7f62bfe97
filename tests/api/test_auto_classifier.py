import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

from rolandic.core import api
from tests.decoding.planted import USUAL, planted_data

CAP = USUAL[:4]


def epochs(classes=("left", "right"), **settings):
    data = planted_data(classes, channels=CAP, **settings)
    samples = data.segments[0].samples_uv
    return np.array([samples[t.cue : t.stop].T for t in data.trials]), data.labels


@pytest.mark.parametrize("labels", [(7, 3), ("right_hand", "left_hand"), ("a", "c", "b")])
def test_it_cross_validates_on_volts_with_any_labels(labels):
    x, y = epochs(tuple("abc")[: len(labels)], each=18)
    classifier = api.AutoClassifier(sfreq=160, ch_names=CAP)
    assert cross_val_score(classifier, x * 1e-6, np.array(labels)[y], cv=3).mean() > 0.85


def test_its_scores_rank_the_second_class_higher_and_each_epoch_stands_alone():
    (x, y), (new, new_y) = epochs(), epochs(seed=1)
    classifier = clone(api.AutoClassifier(160, CAP, classes={1: "left", 0: "right"}))
    scores = classifier.set_params(prior="shipped").fit(x, 1 - y).decision_function(new)
    assert np.array_equal(scores > 0, 1 - new_y)
    assert classifier.decision_function(new[3:4]) == pytest.approx(scores[3])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"ch_names": CAP[:3]}, "3 channels"),
        ({"prior": "shipped"}, "classes="),
        ({"sfreq": 20}, "20 Hz"),
    ],
)
def test_what_does_not_fit_is_refused(settings, cause):
    with pytest.raises(api.InputError, match=cause):
        api.AutoClassifier(**{"sfreq": 160, "ch_names": CAP} | settings).fit(*epochs(each=2))


def test_another_unit_and_swapped_arguments_are_refused():
    x, y = epochs(each=2)
    with pytest.raises(api.InputError, match="unit"):
        api.AutoClassifier(160, CAP).fit(x, y).predict(x * 1e-6)
    with pytest.raises(api.InputError, match="sfreq="):
        api.AutoClassifier(CAP, 160).fit(x, y)
