"""Values at electrodes, drawn on a head seen from above."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from numpy.typing import ArrayLike

from rolandic.core.reports.figures import LIGHT, Palette
from rolandic.core.signal.scalp import ScalpSurface
from rolandic.core.signal.stream import ChannelKind, StreamInfo

_PIXELS = 96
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
        self._surface = ScalpSurface(labels, _PIXELS)
        self.placed = self._surface.placed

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
        x, y = self._surface.points.T
        if self._surface.opacity is None:
            axes.scatter(x, y, 150, colours.to_rgba(shown), edgecolors=palette.grey, linewidths=0.6)
        else:
            image = colours.to_rgba(self._surface.through(shown))
            image[..., 3] = self._surface.opacity
            extent = (-1.11, 1.11, -1.11, 1.11)
            axes.imshow(image, origin="lower", extent=extent, interpolation="bilinear")
            axes.plot(x, y, ".", color=palette.ink, markersize=1.2)
        axes.plot(_OUTLINE.real, _OUTLINE.imag, color=palette.ink, linewidth=0.9)
        axes.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15), aspect="equal")
        axes.set_axis_off()
        return colours


def scalp_map(info: StreamInfo) -> ScalpMap | None:
    """A few names such as C3 or P4, on a grid or among numbers, say nothing of the scalp."""
    if not info.labelled or any(channel.kind is ChannelKind.ECOG for channel in info.channels):
        return None
    scalp = ScalpMap(info.signal_labels)
    return scalp if len(scalp.placed) > len(info.signal_labels) / 2 else None
