"""The surface through values at electrodes."""

import numpy as np
import pytest

from rolandic.core.signal.scalp import EXTENT, ScalpSurface

CAP = ("F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")


def test_the_surface_peaks_at_the_electrode_with_the_value_and_ends_near_the_cap():
    surface = ScalpSurface(("EMG", *CAP), 61)
    image = surface.through(np.equal(CAP, "F3").astype(float)) * surface.opacity
    row, column = np.unravel_index(image.argmax(), image.shape)
    side = np.linspace(-EXTENT, EXTENT, 61)
    assert surface.placed == list(range(1, 10))
    assert (side[column], side[row]) == pytest.approx(surface.points[0], abs=0.15)
    assert surface.opacity[30, 30] == 1 and surface.opacity[30, 0] == 0


@pytest.mark.parametrize("labels", [CAP[:7], ("ECoG 1", "ECoG 2")])
def test_a_few_electrodes_make_no_surface(labels):
    assert ScalpSurface(labels, 8).opacity is None
