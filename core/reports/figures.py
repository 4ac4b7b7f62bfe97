"""Matplotlib style and layout for all plots, and their rendering to PNG."""

import base64
import io
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from rolandic.core.wording import printable


@dataclass(frozen=True)
class Palette:
    """The colours of figures on one background."""

    background: str
    ink: str
    grey: str
    pale: str
    faint: str
    colours: tuple[str, ...]
    """Safe for colour vision deficiency: Okabe and Ito's, with indigo for yellow."""
    sequential: Colormap
    diverging: Colormap
    """From blue to red. Like `sequential`, it has the background's shade at zero."""
    for_print: bool = False
    """Its figures are rendered finely, and as SVG too."""

    def colour(self, index: int) -> str:
        return self.colours[index % len(self.colours)]


LIGHT = Palette(
    background="#ffffff",
    ink="#1c2430",
    grey="#6b7482",
    pale="#c3c9d2",
    faint="#e3e6eb",
    colours=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288"),
    sequential=matplotlib.colormaps["RdPu"],
    diverging=matplotlib.colormaps["RdBu_r"],
)
PRINT = replace(LIGHT, for_print=True)
DARK = Palette(
    background="#181e28",
    ink="#e8edf4",
    grey="#93a0b4",
    pale="#55627a",
    faint="#2e3848",
    colours=("#56b4e9", "#f08a3c", "#2fc79b", "#e09bc4", "#f0e442", "#3f8fd0", "#a79bf0"),
    sequential=LinearSegmentedColormap.from_list("", ["#181e28", "#a8458c", "#ffd9e8"]),
    diverging=LinearSegmentedColormap.from_list(
        "", ["#b3dfff", "#2f80c0", "#181e28", "#c9503c", "#ffc4ad"]
    ),
)
"""For the console. Pages are always light, and what only they show uses the names below."""
INK, GREY, PALE, FAINT = LIGHT.ink, LIGHT.grey, LIGHT.pale, LIGHT.faint
DIVERGING, colour = LIGHT.diverging, LIGHT.colour
WIDTH_IN = 10.0
"""Fills the page. A narrower figure is shown at the same scale."""
HALF_IN = 4.85

_DPI, _PRINT_DPI = 130, 300
_STYLE: dict[Any, Any] = {
    **{key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"},
    # Labels come from files, and a pair of dollar signs in one is not an equation.
    "text.parse_math": False,
    "svg.fonttype": "none",  # Text stays text, which a drawing program can edit.
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # Left to itself, a title measures every tick to find its place.
    "axes.axisbelow": True,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
}
_DRAWING = threading.RLock()


@dataclass(frozen=True)
class Plot:
    """A finished figure as a PNG image, with its title and caption."""

    title: str
    caption: str
    """How to read it."""
    png: bytes
    width_in: float = WIDTH_IN
    svg: bytes = b""
    """Only with a palette that is `for_print`."""

    @property
    def data_uri(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


@contextmanager
def canvas(
    height_in: float, width_in: float = WIDTH_IN, *, tidy: bool = True, palette: Palette = LIGHT
) -> Iterator[Figure]:
    """Yield an empty figure, on any thread. Draw it and call `render` inside the block.

    With `tidy`, margins are found by measuring every label, which doubles the time. Without it,
    use `panels`.
    """
    # Matplotlib's style is global, so figures take turns.
    with _DRAWING, matplotlib.rc_context(_style(palette)), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((width_in, height_in), dpi=_DPI, layout="constrained" if tidy else None)
        FigureCanvasAgg(figure)
        yield figure


def panels(
    figure: Figure,
    rows: int = 1,
    columns: int = 1,
    *,
    left_in: float = 0.7,
    right_in: float = 0.15,
    top_in: float = 0.3,
    bottom_in: float = 0.5,
    gap_in: float = 0.3,
) -> NDArray[Any]:
    """Return (rows, columns) of axes within fixed margins."""
    width_in, height_in = figure.get_size_inches()
    spacing = {
        "left": left_in / width_in,
        "right": 1 - right_in / width_in,
        "top": 1 - top_in / height_in,
        "bottom": bottom_in / height_in,
        "wspace": gap_in * columns / (width_in - left_in - right_in - gap_in * (columns - 1)),
        "hspace": gap_in * rows / (height_in - top_in - bottom_in - gap_in * (rows - 1)),
    }
    return figure.subplots(rows, columns, squeeze=False, gridspec_kw=spacing)


def legend(figure: Figure, colours: Mapping[str, str]) -> None:
    """Name the colours in one row along the top."""
    patches = [Patch(color=shade) for shade in colours.values()]
    names = [short(name, min(28, 90 // len(colours))) for name in colours]
    figure.legend(patches, names, loc="upper center", ncols=len(names), handlelength=1, borderpad=0)


def colour_bar(axes: Axes, colours: ScalarMappable, name: str) -> None:
    """Put a colour scale in the last inch of the figure, at the height of `axes`."""
    figure, box = axes.figure, axes.get_position(original=True)
    assert isinstance(figure, Figure)
    inch = 1 / figure.get_figwidth()
    bar = figure.add_axes((1 - 0.88 * inch, box.y0, 0.13 * inch, box.height))
    figure.colorbar(colours, bar, label=name, ticks=MaxNLocator(5)).outline.set_visible(False)


def render(figure: Figure, title: str, caption: str = "") -> Plot:
    file, svg = io.BytesIO(), io.BytesIO()
    figure.savefig(file, format="png", pil_kwargs={"compress_level": 3})
    if matplotlib.rcParams["savefig.format"] == "svg":
        about = {"Title": title, "Description": printable(caption), "Date": None}
        figure.savefig(svg, metadata=about)
    return Plot(title, caption, file.getvalue(), figure.get_figwidth(), svg.getvalue())


def short(label: str, most: int = 18) -> str:
    """Return a label from a file on one line, cut in the middle: like names differ at the end."""
    text = " ".join(printable(label).split())
    return text if len(text) <= most else text[: most - 4] + "…" + text[-3:]


def _style(palette: Palette) -> dict[Any, Any]:
    keys = {
        palette.background: ("figure.facecolor", "axes.facecolor"),
        palette.ink: ("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"),
        palette.grey: ("axes.edgecolor", "xtick.color", "ytick.color"),
        palette.faint: ("grid.color",),
    }
    colours = {key: shade for shade in keys for key in keys[shade]}
    saving = {"savefig.format": "svg", "savefig.dpi": _PRINT_DPI} if palette.for_print else {}
    return _STYLE | colours | saving | {"axes.prop_cycle": cycler(color=palette.colours)}
