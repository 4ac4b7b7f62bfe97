"""The report of a calibration: the verdict first, then what the signal shows."""

from collections import Counter
from pathlib import Path

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from rolandic.core.analysis.diagnostics import diagnose, spatial_patterns
from rolandic.core.analysis.poor_control import likeliest_cause
from rolandic.core.calibration.calibration import Calibration, band_advice
from rolandic.core.decoding.description import describe_adaptation, describe_input
from rolandic.core.reports import rhythm_plots
from rolandic.core.reports.figures import (
    DARK,
    HALF_IN,
    LIGHT,
    Palette,
    Plot,
    canvas,
    panels,
    render,
    short,
)
from rolandic.core.reports.page import percent, write_page
from rolandic.core.reports.topography import scalp_map
from rolandic.core.scoring.accuracy import SIGNIFICANCE


def write_calibration_report(calibration: Calibration, path: Path) -> Path:
    data, at_chance = calibration.data, calibration.p_value >= SIGNIFICANCE
    model = calibration.model
    # Where the bands miss the rhythm, the verdict says so, and the subject is not to blame.
    is_unexplained = at_chance and not band_advice(calibration.settings)
    return write_page(
        "calibration.html",
        path,
        calibration=calibration,
        cause=likeliest_cause(data, calibration.n_set_aside) if is_unexplained else None,
        decoder=[("Input", describe_input(model)), ("Adapts by", describe_adaptation(model))],
        counts=Counter(trial.name for trial in data.trials),
        plots=calibration_plots(calibration),
    )


def calibration_plots(calibration: Calibration, *, dark: bool = False) -> tuple[Plot, ...]:
    palette = DARK if dark else LIGHT
    data, model = calibration.data, calibration.model
    found, scalp = diagnose(calibration.mapped), scalp_map(data.info)
    return (
        rhythm_plots.r2_map(found, palette),
        *([rhythm_plots.r2_topographies(found, scalp, palette)] if scalp else []),
        rhythm_plots.class_spectra(found, palette),
        rhythm_plots.desynchronisation(found, palette),
        rhythm_plots.pattern_maps(spatial_patterns(data, model), data.channels, scalp, palette),
        _decoders(calibration, palette),
        _confusion(calibration, palette),
    )


def _decoders(calibration: Calibration, palette: Palette) -> Plot:
    compared, used = calibration.compared, calibration.model.decoder
    with canvas(3.0, HALF_IN, tidy=False, palette=palette) as figure:
        axes = panels(figure, left_in=1.15, right_in=0.6)[0, 0]
        for row, (name, accuracy) in enumerate(compared.items()):
            axes.barh(
                row, 100 * accuracy, 0.6, color=palette.colour(5) if name == used else palette.pale
            )
            axes.text(103, row, percent(accuracy), verticalalignment="center")
            if name == used:
                axes.plot(
                    100 * np.array(calibration.interval), [row, row], "|-", color=palette.ink, lw=1
                )
        axes.axvline(100 * calibration.chance, color=palette.ink, linewidth=0.9, linestyle="--")
        top = axes.get_xaxis_transform()
        axes.text(
            100 * calibration.chance, 1.02, "chance", transform=top, ha="center", color=palette.grey
        )
        axes.set_yticks(range(len(compared)), [short(name, 15) for name in compared])
        spare = 0.5 + max(4 - len(compared), 0) / 2
        axes.set(xlim=(0, 100), ylim=(len(compared) - 1 + spare, -spare))
        axes.set_xlabel("Held-out accuracy (%)")
        return render(
            figure,
            "Decoders side by side",
            "Blue is the decoder in use, with its 95 % interval. Any others had the same folds and "
            "are as uncertain, so a small lead is no reason to change."
            + " Features chosen by hand have seen the trials: their lead is optimistic."
            * calibration.optimistic,
        )


def _confusion(calibration: Calibration, palette: Palette) -> Plot:
    counts, classes = calibration.confusion, calibration.model.classes
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    blues = LinearSegmentedColormap.from_list("", [palette.background, palette.colour(0)])
    few = len(classes) <= 3
    with canvas(3.0, HALF_IN, tidy=False, palette=palette) as figure:
        axes = panels(figure, left_in=1.3, top_in=0.1, bottom_in=0.5 if few else 0.85)[0, 0]
        axes.imshow(shares, blues, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
        for (row, column), count in np.ndenumerate(counts):
            share = shares[row, column]
            text = f"{count}\n{percent(share)}" if few else str(count)
            shade = palette.background if share > 0.7 else palette.ink
            axes.text(column, row, text, color=shade, ha="center", va="center")
        names = [short(name, 12) for name in classes]
        axes.set_xticks(
            range(len(names)), names, **({} if few else {"rotation": 30, "ha": "right"})
        )
        axes.set_yticks(range(len(names)), names)
        axes.set(xlabel="Chosen", ylabel="Asked for")
        axes.spines[:].set_visible(False)
        axes.tick_params(length=0)
        return render(
            figure,
            "Confusion matrix",
            "Held-out trials; the diagonal is right. A filled column is a decoder that favours one "
            "class whatever is asked." + " It is optimistic." * calibration.optimistic,
        )
