"""The look of every figure, and a finished figure as a page or a window shows it."""

import base64
import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288")
"""Told apart with any common colour blindness (Okabe and Ito, with indigo for their yellow)."""
INK = "#1c2430"
GREY = "#6b7482"
FAINT = "#e3e6eb"
SEQUENTIAL = "magma_r"
DIVERGING = "RdBu_r"
WIDTH_IN = 10.0
"""Fills the page. A narrower figure is shown at the same scale."""

_DPI = 130
_STYLE: dict[Any, Any] = {
    **{key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"},
    # Labels come from files, and a pair of dollar signs in one is not an equation.
    "text.parse_math": False,
    "font.size": 9,
    "text.color": INK,
    "axes.prop_cycle": matplotlib.cycler(color=COLOURS),
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.axisbelow": True,
    "grid.color": FAINT,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "image.cmap": SEQUENTIAL,
}
_DRAWING = threading.RLock()


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    """How to read it."""
    png: bytes
    width_in: float = WIDTH_IN

    @property
    def data_uri(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


@contextmanager
def canvas(height_in: float, width_in: float = WIDTH_IN, *, tidy: bool = True) -> Iterator[Figure]:
    """Yield an empty figure, on any thread. Draw it and call `picture` inside the block.

    With `tidy`, margins are found by measuring every label, which doubles the time.
    """
    # Matplotlib's style is global, so figures take turns.
    with _DRAWING, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((width_in, height_in), dpi=_DPI, layout="constrained" if tidy else "none")
        FigureCanvasAgg(figure)
        yield figure


def picture(figure: Figure, title: str, caption: str = "") -> Picture:
    file = io.BytesIO()
    figure.savefig(file, format="png", metadata={"Software": None})
    return Picture(title, caption, file.getvalue(), figure.get_figwidth())


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def short(label: str, most: int = 18) -> str:
    """Return a label from a file on one line, cut to what a figure has room for."""
    text = " ".join("".join(c if c.isprintable() else " " for c in label).split())
    return text if len(text) <= most else text[: most - 1] + "…"
