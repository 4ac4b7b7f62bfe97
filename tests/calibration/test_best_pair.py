from dataclasses import replace

import numpy as np
import pytest

from rolandic.core.calibration.calibration import CalibrationSettings, calibrate
from rolandic.core.calibration.validation import best_pair
from rolandic.core.decoding.contract import DecoderSettings
from rolandic.core.decoding.methods.registry import find_decoder
from rolandic.core.errors import InputError
from tests.commands import rolandic
from tests.decoding.planted import planted_data, planted_recording

THREE = ("left", "right", "feet")


def test_of_two_classes_that_look_alike_only_one_is_kept():
    recording = planted_recording(("left", "feet"), channels=("C3", "C4", "Cz"), each=20)
    lefts = [marker for marker in recording.markers if marker.label == "left"]
    markers = [m.replace(label="right") if m in lefts[::2] else m for m in recording.markers]
    settings = CalibrationSettings(decoder="fft", best_pair=True)
    result = calibrate([replace(recording, markers=tuple(markers))], settings)
    assert result.model.classes in (("left", "feet"), ("right", "feet"))
    assert (result.chance, result.usable, len(result.model.cue_labels)) == (0.5, True, 2)


def test_choosing_gains_nothing_on_shuffled_labels():
    data, rng = planted_data(THREE, channels=("C3", "C4", "Cz"), each=8), np.random.default_rng(0)
    accuracies = []
    for _ in range(20):
        names = rng.permutation([trial.name for trial in data.trials])
        trials = [t._replace(name=name) for t, name in zip(data.trials, names, strict=True)]
        _, score = best_pair(
            replace(data, trials=tuple(trials)),
            lambda two: find_decoder("fft")(two, DecoderSettings()),
        )
        accuracies.append(score.accuracy)
    assert np.mean(accuracies) < 0.57


def test_two_classes_leave_nothing_to_choose():
    with pytest.raises(InputError, match="best_pair="):
        calibrate([planted_recording()], CalibrationSettings(best_pair=True))


def test_that_is_said_before_the_subject_sits_through_the_cues(data_dir):
    result = rolandic("calibrate", "--source", "sim", "--best-pair", "--headless")
    assert result.status == 2 and "--best-pair" in result.err
    assert not list(data_dir.rglob("*.xdf"))
