from dataclasses import replace

import numpy as np
import pytest

from rolandic.core.analysis.poor_control import likeliest_cause
from tests.decoding.planted import planted_data


@pytest.fixture(scope="module")
def data():
    return planted_data(each=20)


def with_signal(data, samples_uv):
    return replace(data, segments=(data.segments[0]._replace(samples_uv=samples_uv),)).pick(
        data.channels
    )


def test_each_planted_cause_is_named(data):
    samples_uv = data.segments[0].samples_uv
    names = np.random.default_rng(0).permutation([trial.name for trial in data.trials])
    shuffled = [t._replace(name=name) for t, name in zip(data.trials, names, strict=True)]
    white_uv = np.random.default_rng(0).normal(0, 10, samples_uv.shape)
    fading_uv = samples_uv * np.linspace(1, 0.3, len(samples_uv))[:, None]
    assert likeliest_cause(data).kind == "decoder"
    assert likeliest_cause(data, n_set_aside=30).kind == "artefacts"
    assert likeliest_cause(replace(data, trials=tuple(shuffled))).kind == "unchanging rhythm"
    assert likeliest_cause(with_signal(data, white_uv)).kind == "no rhythm"
    assert likeliest_cause(with_signal(data, fading_uv)).kind == "drift"
