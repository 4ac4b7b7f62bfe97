import numpy as np
import pytest

from rolandic.core.signal.channels import electrode_positions
from rolandic.core.signal.sides import hemisphere, mirrored


@pytest.mark.parametrize("label", ["C3", "C4", "Fp1", "FT9", "TP10", "FCC3h", "T3", "Cz"])
def test_a_twin_lies_at_the_mirror_image(label):
    places = electrode_positions([label, mirrored(label)])
    here, twin = places[label], places[mirrored(label)]
    assert twin == pytest.approx(here * [-1, 1, 1], abs=1e-4)
    assert hemisphere(label) == {-1: "left", 0: None, 1: "right"}[np.sign(here[0].round(4))]


def test_a_numbered_channel_has_no_side():
    assert (hemisphere("G3"), mirrored("G3")) == (None, "G3")
