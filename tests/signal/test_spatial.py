import numpy as np
import pytest

from rolandic.core.errors import InputError
from rolandic.core.signal.spatial import Mixer, derive, references

CAP = [row + place for row in ("AF", "F", "FC", "C", "CP", "P", "PO") for place in "531z246"]
CAP += ["T7", "T8", "TP7", "TP8"]


@pytest.mark.parametrize(
    ("name", "centre", "expected"),
    [
        ("large-laplacian", "C3", "F3 T7 Cz P3"),
        ("large-laplacian", "C4", "F4 T8 Cz P4"),
        ("large-laplacian", "CP3", "FC3 TP7 CPz PO3"),
        ("large-laplacian", "FCz", "AFz FC3 FC4 CPz"),
        ("small-laplacian", "C3", "FC3 C5 C1 CP3"),
        ("small-laplacian", "C6", "FC6 C4 T8 CP6"),
        ("bipolar", "C3", "FCz"),
    ],
)
def test_neighbours_are_those_of_the_papers(name, centre, expected):
    assert sorted(references(name, centre, CAP)) == sorted(expected.split())


def test_a_laplacian_takes_the_neighbours_that_exist():
    channels, spatial = derive("large-laplacian", ["C3"], ["Cz", "C3", "P3", "O2"])
    assert dict(zip(channels, spatial.weights[0], strict=True)) == {"C3": 1, "Cz": -0.5, "P3": -0.5}


def test_the_common_average_is_over_all_channels_not_only_the_centres():
    samples = np.random.default_rng(0).normal(size=(20, len(CAP)))
    channels, spatial = derive("car", ["C4", "C3"], CAP)
    mixed = Mixer(spatial.weights).push(samples[:, [CAP.index(label) for label in channels]])
    expected = samples - samples.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(mixed, expected[:, [CAP.index("C4"), CAP.index("C3")]])


def test_a_bipolar_pair_stays_on_its_side_and_chains_unplaced_channels():
    assert derive("bipolar", ["C3", "C4"], ["C3", "C4", "P7", "P8"])[1].labels == ("C3-P7", "C4-P8")
    assert derive("bipolar", "abc", "abc")[1].labels == ("a-b", "b-c", "c-b")


@pytest.mark.parametrize(
    ("name", "message"),
    [("small-laplacian", "small-laplacian.*C3"), ("laplace", "laplace.*none, car")],
)
def test_an_impossible_derivation_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        derive(name, ["C3"], ["C3", "C4"])
