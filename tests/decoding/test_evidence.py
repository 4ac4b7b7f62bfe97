import math

import numpy as np
import pytest

from rolandic.core.decoding.classes import class_positions
from rolandic.core.decoding.evidence import ControlProbabilities, EvidenceAccumulator


def commands(stream, n_classes=2):
    accumulator = EvidenceAccumulator(n_classes, 0.7, 1.0)
    pushed = [accumulator.push(probabilities) for probabilities in stream]
    return [(hop, index) for hop, index in enumerate(pushed, 1) if index is not None]


def test_a_command_comes_when_the_published_rule_says_and_then_waits():
    hops = math.ceil(math.log((0.9 - 0.7) / (0.9 - 0.5)) / math.log(0.96) * 20 / 16)
    assert commands([[0.1, 0.9]] * 70) == [(hops, 1), (2 * hops + 20, 1)]


def test_uncertain_windows_are_skipped_and_a_fault_discards_the_evidence():
    sure, unsure = [[0.9, 0.1]] * 15, [[0.45, 0.55]] * 500
    assert commands(sure + unsure + sure) == [(commands(sure * 2)[0][0] + 500, 0)]
    assert not commands([*sure, None, *sure])


@pytest.mark.parametrize("classes", ["ab", "abc", ("left", "right", "feet", "hands"), "abcdefg"])
def test_a_steady_control_commands_its_class(classes):
    for index, position in enumerate(class_positions(classes)):
        of_control = ControlProbabilities(classes)
        stream = [of_control.push(position) for _ in range(200)]
        assert np.sum(stream, axis=1) == pytest.approx(1)
        assert {chosen for _, chosen in commands(stream, len(classes))} == {index}


@pytest.mark.parametrize("deviation", [0.7, 2])
def test_probabilities_are_the_posterior_for_gaussian_noise(deviation):
    of_control = ControlProbabilities("ab")
    for control in np.random.default_rng(0).normal(0.5, deviation, (3000, 1)):
        of_control.push(control)
    a, b = of_control.push(np.array([1.0]))
    assert math.log(b / a) == pytest.approx(1 / deviation**2, rel=0.15)
