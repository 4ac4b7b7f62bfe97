"""Interpolation of values at electrodes over a head seen from above."""

from collections.abc import Sequence

import numpy as np

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.channels import scalp_positions

EXTENT = 1.1
"""From the middle of a map to its outermost pixels, in head radii."""
_FEWEST_TO_INTERPOLATE = 8
_REACH = 0.26
"""How far from an electrode the map is drawn, in head radii: further out it would be a guess."""


class ScalpSurface:
    """A smooth surface through those channels that have a position. Row 0 is the head's back."""

    def __init__(self, labels: Sequence[str], n_pixels: int) -> None:
        from scipy.interpolate import RBFInterpolator
        from scipy.spatial.distance import cdist

        places = scalp_positions(labels)
        self.placed = [i for i, label in enumerate(labels) if label in places]
        self.points = np.reshape([places[labels[i]] for i in self.placed], (-1, 2))
        self.opacity: FloatArray | None = None
        """(pixels, pixels). None if there are too few electrodes for a surface."""
        if len(self.placed) < _FEWEST_TO_INTERPOLATE:
            return
        side = np.linspace(-EXTENT, EXTENT, n_pixels)
        pixels = np.stack(np.meshgrid(side, side), axis=2).reshape(-1, 2)
        # Unlike a thin plate, this kernel takes electrodes in one row, or two names for one place.
        self._spline = RBFInterpolator(
            self.points, np.eye(len(self.points)), kernel="multiquadric", epsilon=8, smoothing=1e-3
        )(pixels).reshape(n_pixels, n_pixels, -1)
        head = max(1.0, np.hypot(*self.points.T).max() + 0.04)
        nearest = cdist(pixels, self.points).min(axis=1)
        inside = np.minimum(_REACH - nearest, head - np.hypot(*pixels.T))
        self.opacity = np.clip(inside / 0.03, 0, 1).reshape(n_pixels, n_pixels)

    def through(self, values: FloatArray) -> FloatArray:
        """Return (pixels, pixels) for one value at each of the `points`."""
        return np.asarray(self._spline @ values)
