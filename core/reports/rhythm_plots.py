"""Plots of the sensorimotor rhythms: r² maps, spectra, ERD and spatial patterns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from rolandic.core.analysis.diagnostics import LOWEST_HZ, Diagnostics, SpatialPatterns
from rolandic.core.reports.figures import (
    GREY,
    Palette,
    Plot,
    canvas,
    colour,
    colour_bar,
    legend,
    panels,
    render,
    short,
)
from rolandic.core.reports.topography import ScalpMap
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.resting import RestingRhythm
from rolandic.core.signal.spatial import left_to_right

_MOST_LABELS = 64


def r2_map(found: Diagnostics, palette: Palette) -> Plot:
    order = left_to_right(found.channels)
    r2, freqs_hz = found.map.r2[order].T, found.freqs_hz
    half_hz = (freqs_hz[1] - freqs_hz[0]) / 2
    extent = (-0.5, len(order) - 0.5, *_edges(freqs_hz))
    (low, high), cmap = _r2_colours(found, found.map.r2, palette)
    beyond = np.abs(r2) > found.map.threshold
    with canvas(3.9, tidy=False, palette=palette) as figure:
        axes = panels(figure, bottom_in=_room_in(found.channels), right_in=1.0)[0, 0]
        image = axes.imshow(r2, cmap, aspect="auto", origin="lower", extent=extent)
        image.set(clim=(low, high), interpolation="nearest")
        rows, columns = np.nonzero(beyond)
        dot = min(2.2, 200 / len(order))
        axes.plot(
            columns,
            freqs_hz[rows],
            "o",
            color=palette.background,
            markersize=dot,
            markeredgewidth=0,
        )
        axes.axhline(LOWEST_HZ - half_hz, color=palette.grey, linewidth=0.8, linestyle=":")
        axes.set_ylabel("Frequency (Hz)")
        _name_channels(axes, [found.channels[i] for i in order])
        colour_bar(axes, image, _r2_name(found))
        return render(
            figure,
            "Where the classes differ",
            "r² is the share of the trial-to-trial variance of log power that the class explains. "
            f"{_sign_key(found)}With shuffled labels the peak passes {found.map.threshold:.2f} "
            f"one time in twenty; {'dots mark what' if beyond.any() else 'nothing'} passes"
            f" that here. Under the dotted line, at {LOWEST_HZ:g} Hz, suspect the eyes. "
            + ("Channels are against their common average." if found.common_average else ""),
        )


def r2_topographies(found: Diagnostics, scalp: ScalpMap, palette: Palette) -> Plot:
    limits, cmap = _r2_colours(found, found.band_r2, palette)
    with canvas(2.7, tidy=False, palette=palette) as figure:
        heads = panels(figure, 1, len(found.bands_hz), left_in=0.1, right_in=1.0, bottom_in=0.1)[0]
        for axes, name, r2 in zip(heads, found.bands_hz, found.band_r2, strict=True):
            colours = scalp.draw(axes, r2, limits, cmap, palette)
            axes.set_title(_band_name(found, name))
        colour_bar(heads[-1], colours, _r2_name(found))
        return render(
            figure,
            "r² on the scalp",
            f"Seen from above, nose up. {_sign_key(found)}Imagining a hand lowers power over the "
            "opposite side (C3 for the right hand, C4 for the left), and the feet near Cz. A focus "
            "at the forehead is the eyes, at the temples muscle, and at the back vision.",
        )


def class_spectra(found: Diagnostics, palette: Palette) -> Plot:
    spectra = found.spectra_db
    with canvas(2.9, tidy=False, palette=palette) as figure:
        row = panels(figure, 1, len(found.detailed), top_in=0.6, gap_in=0.45)[0]
        for axes, i in zip(row, found.detailed, strict=True):
            _class_lines(axes, found.freqs_hz, spectra.mean[:, i], spectra.error[:, i])
            axes.set(title=_channel_title(found, i), xlabel="Frequency (Hz)")
        row[0].set_ylabel("Power (dB re 1 µV²/Hz)")
        _class_key(figure, found, palette)
        return render(
            figure,
            "Spectra of each class",
            "The mean over trials, with its standard error, in the part of each trial that is "
            "scored. Look for a peak near 10 Hz, often with another near 20 Hz, that is lower in "
            "one class. The strongest channel was picked for its difference, which flatters it.",
        )


def desynchronisation(found: Diagnostics, palette: Palette) -> Plot:
    change = found.erd_db
    bands = list(enumerate(found.bands_hz))
    with canvas(1.1 + 1.45 * len(bands), tidy=False, palette=palette) as figure:
        grid = panels(figure, len(bands), len(found.detailed), top_in=0.6, left_in=0.85, gap_in=0.2)
        for row, (band, name) in zip(grid, bands, strict=True):
            reach = (np.abs(change.mean) + change.error)[:, found.detailed, band]
            reach_db = 1.05 * np.nan_to_num(reach).max(initial=1.0)
            for axes, i in zip(row, found.detailed, strict=True):
                axes.axvspan(*found.interval_s, color=palette.faint, alpha=0.6, linewidth=0)
                axes.axhline(0, color=palette.grey, linewidth=0.8)
                axes.axvline(0, color=palette.grey, linewidth=0.8)
                _class_lines(axes, found.times_s, change.mean[:, i, band], change.error[:, i, band])
                axes.set_ylim(-reach_db, reach_db)
                if axes is not row[0]:
                    axes.set_yticks([])
                if band != bands[-1][0]:
                    axes.set_xticks([])
            row[0].set_ylabel(_band_name(found, name, " (dB)\n"))
        _name_columns(grid, found)
        _class_key(figure, found, palette)
        return render(
            figure,
            "Desynchronisation over time",
            "Band power against the second before the cue; −3 dB is half. The grey span is scored. "
            "If the classes part later or meet sooner than that, change the scored interval.",
        )


def time_frequency(found: Diagnostics, palette: Palette) -> Plot:
    change_db = found.time_frequency_db.mean[:, found.detailed]
    low, high = _erd_limits(change_db)
    extent = (*_edges(found.times_s), *_edges(found.freqs_hz))
    with canvas(0.8 + min(2.2 * len(change_db), 7.5), tidy=False, palette=palette) as figure:
        grid = panels(figure, *change_db.shape[:2], left_in=0.85, right_in=1.0, gap_in=0.15)
        for (row, column), axes in np.ndenumerate(grid):
            image = axes.imshow(change_db[row, column], palette.diverging, origin="lower")
            image.set(extent=extent, clim=(low, high), interpolation="nearest")
            axes.set_aspect("auto")
            axes.axvline(0, color=palette.ink, linewidth=0.8)
            for edge_s in found.interval_s:
                axes.axvline(edge_s, color=palette.ink, linewidth=0.8, linestyle=":")
            axes.set_ylabel(f"{short(found.classes[row], 14)}\nFrequency (Hz)")
            axes.label_outer()
        _name_columns(grid, found)
        colour_bar(grid[0, -1], image, "Change of power (dB)")
        return render(
            figure,
            "ERD over time and frequency",
            "Power against its mean before the cues, in windows of 0.8 s. Blue is less power "
            "(ERD), and red more. The solid line is the cue, and the dotted ones the scored span.",
        )


def erd_topographies(found: Diagnostics, scalp: ScalpMap, palette: Palette) -> Plot:
    change_db, bands = found.scored_erd_db, list(found.bands_hz)
    limits = _erd_limits(change_db)
    with canvas(0.4 + min(2.4 * len(change_db), 7.5), tidy=False, palette=palette) as figure:
        grid = panels(figure, len(change_db), len(bands), right_in=1.0, bottom_in=0.1, gap_in=0.05)
        for (row, band), axes in np.ndenumerate(grid):
            colours = scalp.draw(axes, change_db[row, :, band], limits, palette=palette)
            axes.set_title("" if row else _band_name(found, bands[band]))
        for axes, name in zip(grid[:, 0], found.classes, strict=True):
            axes.text(-1.3, 0, short(name, 14), rotation=90, ha="center", va="center", size=10)
        colour_bar(grid[0, -1], colours, "Change of power (dB)")
        return render(
            figure,
            "ERD on the scalp",
            "Band power in the scored span against its mean before the cues, seen from above "
            "with the nose up. Blue is less power (ERD), and red more; −3 dB is half.",
        )


def pattern_maps(
    found: SpatialPatterns, channels: Sequence[str], scalp: ScalpMap | None, palette: Palette
) -> Plot:
    names = [
        f"{p.band_hz[0]:g}–{p.band_hz[1]:g} Hz, r² {p.r2:.2f}\nlowest in {short(p.lowest_in, 12)}"
        for p in found.patterns
    ]
    with canvas(2.2 if scalp else 1 + 0.4 * len(names), tidy=False, palette=palette) as figure:
        if scalp:
            heads = panels(
                figure, 1, len(names), left_in=0.1, top_in=0.5, bottom_in=0.05, gap_in=0.1
            )[0]
            for axes, name, pattern in zip(heads, names, found.patterns, strict=True):
                scalp.draw(axes, pattern.values, palette=palette)
                axes.set_title(name, fontsize=9)
        else:
            axes = panels(figure, left_in=1.7, top_in=0.1, bottom_in=_room_in(channels))[0, 0]
            values = [pattern.values for pattern in found.patterns]
            axes.imshow(
                values, palette.diverging, vmin=-1, vmax=1, aspect="auto", interpolation="nearest"
            )
            axes.set_yticks(range(len(names)), names)
            _name_channels(axes, channels)
        whose = (
            "The sources that the decoder's spatial filters pick out, the most heavily weighted "
            "first."
            if found.from_decoder
            else "This decoder learns no spatial filters, so these are the common spatial patterns "
            "of the same trials."
        )
        return render(
            figure,
            "Spatial patterns",
            f"{whose} Each shows how one source reaches the electrodes: it is the pattern, not the "
            "filter's weights. Red and blue are opposite polarities. The r² is that of the fitted "
            "trials, and so is too high.",
        )


def resting_spectra(rhythm: RestingRhythm) -> Plot:
    with canvas(3.0, tidy=False) as figure:
        row = panels(figure, 1, len(rhythm.spectra), top_in=0.6, gap_in=0.5)[0]
        for axes, one in zip(row, rhythm.spectra, strict=True):
            axes.plot(one.freqs_hz, one.power_db, color=GREY, linewidth=1)
            axes.plot(one.freqs_hz, one.floor_db + one.peaks_db, color=colour(0))
            axes.plot(one.freqs_hz, one.floor_db, "--", color=colour(1), linewidth=1)
            axes.set(title=one.electrode, xlabel="Frequency (Hz)")
        row[0].set_ylabel("Power (dB re 1 µV²/Hz)")
        legend(figure, {"Measured": GREY, "Fitted": colour(0), "1/f floor": colour(1)})
        return render(
            figure,
            "Spectra at rest",
            "At Laplacians. The resting predictor is the fitted curve's height above its floor.",
        )


def _edges(centres: FloatArray) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2
    return centres[0] - half, centres[-1] + half


def _r2_colours(
    found: Diagnostics, r2: FloatArray, palette: Palette
) -> tuple[tuple[float, float], Colormap]:
    """The scale reaches at least the threshold, so that a map of noise stays faint."""
    top = max(float(np.abs(r2).max()), found.map.threshold)
    if len(found.classes) == 2:
        return (-top, top), palette.diverging
    # Many classes explain some variance by their number alone.
    return (min(float(np.median(found.map.r2)), top / 2), top), palette.sequential


def _r2_name(found: Diagnostics) -> str:
    return "Signed r²" if len(found.classes) == 2 else "r²"


def _sign_key(found: Diagnostics) -> str:
    if len(found.classes) != 2:
        return ""
    return "Blue is less power in “{}”, and red less in “{}”. ".format(*found.classes)


def _band_name(found: Diagnostics, name: str, joint: str = ", ") -> str:
    return "{}{}{:g}–{:g} Hz".format(name.capitalize(), joint, *found.bands_hz[name])


def _name_columns(grid: NDArray[Any], found: Diagnostics) -> None:
    for column, channel in zip(grid.T, found.detailed, strict=True):
        column[0].set_title(_channel_title(found, channel))
        column[-1].set_xlabel("From the cue (s)")


def _erd_limits(change_db: FloatArray) -> tuple[float, float]:
    top_db = float(np.nan_to_num(np.abs(change_db)).max(initial=1.0))
    return -top_db, top_db


def _channel_title(found: Diagnostics, channel: int) -> str:
    return short(found.channels[channel], 14) + " (strongest)" * (channel == found.peak[0])


def _class_lines(axes: Axes, x: FloatArray, means: FloatArray, errors: FloatArray) -> None:
    for index, (mean, error) in enumerate(zip(means, errors, strict=True)):
        axes.plot(x, mean, color=f"C{index}")
        axes.fill_between(x, mean - error, mean + error, color=f"C{index}", alpha=0.18, lw=0)
    axes.set_xlim(x[0], x[-1])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))


def _class_key(figure: Figure, found: Diagnostics, palette: Palette) -> None:
    legend(figure, {name: palette.colour(index) for index, name in enumerate(found.classes)})


def _room_in(channels: Sequence[str]) -> float:
    return 0.2 + 0.075 * max(len(short(label, 10)) for label in channels)


def _name_channels(axes: Axes, channels: Sequence[str]) -> None:
    """Plain text is several times quicker to draw than as many ticks."""
    axes.set_xticks([])
    for column in range(0, len(channels), -(-len(channels) // _MOST_LABELS)):
        axes.text(
            column,
            -0.012,
            short(channels[column], 10),
            transform=axes.get_xaxis_transform(),
            rotation=90 if len(channels) > 8 else 0,
            horizontalalignment="center",
            verticalalignment="top",
            fontsize=7.5 if len(channels) > 32 else 9,
            fontweight="bold" if channels[column] in ("C3", "Cz", "C4") else "normal",
        )
