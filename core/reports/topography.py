"""Values at electrodes, drawn on a head seen from above."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from numpy.typing import ArrayLike

from rolandic.core.reports.figures import LIGHT, Palette
from rolandic.core.signal.arrays import ComplexArray, FloatArray
from rolandic.core.signal.channels import scalp_positions

_PIXELS = 96
_FEWEST_TO_INTERPOLATE = 8
_REACH = 0.26
"""How far from an electrode the map is drawn, in head radii: further out it would be a guess."""
_TURN = np.linspace(0, 2 * np.pi, 90)
_OUTLINE = np.concatenate(
    [np.exp(1j * _TURN), [np.nan, -0.14 + 0.99j, 1.13j, 0.14 + 0.99j]]
    + [
        np.append(np.nan, side * (0.985 + 0.09 * np.sin(_TURN / 2)) + 0.17j * np.cos(_TURN / 2))
        for side in (-1, 1)
    ]
)


class ScalpMap:
    """Draws any number of maps for one set of channels, leaving out those with no position."""

    def __init__(self, labels: Sequence[str]) -> None:
        places = scalp_positions(labels)
        self.placed = [i for i, label in enumerate(labels) if label in places]
        self._points = np.array([complex(*places[labels[i]]) for i in self.placed], complex)
        self._spline: FloatArray | None = None
        if len(self.placed) >= _FEWEST_TO_INTERPOLATE:
            side = np.linspace(-1.1, 1.1, _PIXELS)
            pixels = (side + 1j * side[:, None]).ravel()
            distances = np.abs(pixels[:, None] - self._points)
            self._spline = _spline(pixels, self._points)
            head = max(1.0, np.abs(self._points).max() + 0.04)
            inside = np.minimum(_REACH - distances.min(axis=1), head - np.abs(pixels))
            self._opacity = np.clip(inside / 0.03, 0, 1).reshape(_PIXELS, _PIXELS)

    def draw(
        self,
        axes: Axes,
        values: ArrayLike,
        limits: tuple[float, float] | None = None,
        cmap: Colormap | None = None,
        palette: Palette = LIGHT,
    ) -> ScalarMappable:
        """Draw one value for each channel. By default the colours are symmetric about zero."""
        shown = np.nan_to_num(np.asarray(values, float)[self.placed])
        largest = np.abs(shown).max(initial=1e-12)
        scale = Normalize(*(limits or (-largest, largest)))
        colours = ScalarMappable(scale, cmap or palette.diverging)
        x, y = self._points.real, self._points.imag
        if self._spline is None:
            axes.scatter(x, y, 150, colours.to_rgba(shown), edgecolors=palette.grey, linewidths=0.6)
        else:
            image = colours.to_rgba((self._spline @ shown).reshape(_PIXELS, _PIXELS))
            image[..., 3] = self._opacity
            extent = (-1.11, 1.11, -1.11, 1.11)
            axes.imshow(image, origin="lower", extent=extent, interpolation="bilinear")
            axes.plot(x, y, ".", color=palette.ink, markersize=1.2)
        axes.plot(_OUTLINE.real, _OUTLINE.imag, color=palette.ink, linewidth=0.9)
        axes.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15), aspect="equal")
        axes.set_axis_off()
        return colours


def _spline(pixels: ComplexArray, points: ComplexArray) -> FloatArray:
    """Return (pixels, points): the weights of a smooth surface through values at the points."""
    from scipy.interpolate import RBFInterpolator

    def plane(at: ComplexArray) -> FloatArray:
        return np.column_stack((at.real, at.imag))

    # Unlike a thin plate, this kernel takes electrodes in one row, or two names for one place.
    spline = RBFInterpolator(
        plane(points), np.eye(len(points)), kernel="multiquadric", epsilon=8, smoothing=1e-3
    )
    return np.asarray(spline(plane(pixels)))
