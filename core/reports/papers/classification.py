"""Plots of the papers that report accuracy: Li and Zhang, Gruenwald 2017 and Carreiras 2012."""

import math
from collections.abc import Sequence

import numpy as np

from rolandic.core.decoding.svm import tree_nodes
from rolandic.core.papers.cohort import MovementCohort
from rolandic.core.papers.high_gamma import BANDS, HighGamma
from rolandic.core.papers.phase_interval import METHODS, PhaseInterval
from rolandic.core.papers.phase_locking_factor import (
    FAMILIES,
    SCORES,
    SHOWN,
    SPECTRUM_HZ,
    PhaseLockingFactor,
)
from rolandic.core.papers.registry import PAPERS
from rolandic.core.papers.subject import SubjectResult
from rolandic.core.reports.figures import (
    DIVERGING,
    FAINT,
    GREY,
    INK,
    Plot,
    canvas,
    colour,
    render,
    short,
)
from rolandic.core.reports.papers.charts import (
    MAX_SUBJECTS,
    accuracy_axis,
    bars,
    bars_key,
    best_first,
    mean_series,
    result_label,
    results,
)
from rolandic.core.reports.topography import ScalpMap

_RANKS = (1, 2)
_COLUMNS = 4
_TITLES = (
    "Trials, with the trial left out",
    "Windows, with their trial left out",
    "Windows, left out alone (leaks)",
)
_ACROSS_FROM = {"right": "C3", "left": "C4"}
_DECIBELS = 4


def phase_interval_plots(reproduction: PhaseInterval, group: MovementCohort) -> list[Plot]:
    subjects = best_first(group, "piv_accuracy")[:MAX_SUBJECTS]
    order = " The subjects with the best PIV accuracy come first." if group.statistics else ""
    return [
        _method_accuracies(reproduction, group),
        _spatial(subjects, order),
        _spectral(reproduction, subjects, order),
    ]


def _method_accuracies(reproduction: PhaseInterval, group: MovementCohort) -> Plot:
    names, paper = [f"{method}_accuracy" for method in METHODS], PAPERS[reproduction.name].results
    with canvas(3.2, 7) as figure:
        axes = figure.subplots()
        values = {result_label(method): results(group, f"{method}_accuracy") for method in METHODS}
        bars(axes, values, [paper[name] for name in names])
        accuracy_axis(axes, 0.5)
        return render(
            figure, "Accuracy on the test trials", f"{bars_key(group)} The dashes are chance."
        )


def _spatial(subjects: Sequence[SubjectResult], order: str) -> Plot:
    columns = [(method, rank) for method in ("piv", "plv", "csp") for rank in _RANKS]
    with canvas(0.3 + 1.5 * len(subjects), tidy=False) as figure:
        top = 1 - 0.3 / figure.get_figheight()
        margins = {"left": 0.1, "right": 1, "bottom": 0, "top": top, "hspace": 0, "wspace": 0}
        panels = figure.subplots(len(subjects), len(columns), squeeze=False, gridspec_kw=margins)
        for row, subject in zip(panels, subjects, strict=True):
            found = subject.findings.series
            scalp = ScalpMap(list(found["piv spatial 1"].by_label()))
            for axes, (method, rank) in zip(row, columns, strict=True):
                axes.set_axis_off()
                if (pattern := found.get(f"{method} spatial {rank}")) and scalp.placed:
                    scalp.draw(axes, pattern.y)
                elif pattern:
                    axes.bar(range(len(pattern.y)), pattern.y)
                if subject is subjects[0]:
                    axes.set_title(f"{result_label(method)} {rank}")
            row[0].text(0, 0.5, short(subject.subject, 11), ha="right", transform=row[0].transAxes)
        caption = (
            "The two factors that were kept, and the two outermost CSP patterns; signs are "
            f"arbitrary. In the paper, PIV's have opposite weights over the two hand areas.{order}"
        )
        return render(figure, "Spatial patterns", caption)


def _spectral(reproduction: PhaseInterval, subjects: Sequence[SubjectResult], order: str) -> Plot:
    channels = reproduction.power_channels[:2]
    titles = ["PIV factors", "PLV factors", *(f"Power at {short(c)} (µV²)" for c in channels)]
    with canvas(0.8 + 1.2 * len(subjects), tidy=False) as figure:
        edge = 0.45 / figure.get_figheight()
        margins = {
            "left": 0.08,
            "right": 0.99,
            "bottom": edge,
            "top": 1 - edge * 0.7,
            "wspace": 0.28,
        }
        panels = figure.subplots(
            len(subjects), len(titles), squeeze=False, sharex=True, gridspec_kw=margins
        )
        for row, subject in zip(panels, subjects, strict=True):
            curves = [
                {f"{method} spectral {n}": str(n) for n in _RANKS} for method in ("piv", "plv")
            ]
            curves += [{f"power {c} {name}": name for name in subject.classes} for c in channels]
            for axes, labels, title in zip(row, curves, titles, strict=True):
                axes.axhline(0, color=FAINT)
                for number, (key, label) in enumerate(labels.items()):
                    if curve := subject.findings.series.get(key):
                        axes.plot(curve.x, curve.y, color=colour(number), label=short(label))
                if subject is subjects[0]:
                    axes.set_title(title)
                    axes.legend(fontsize=8, labelspacing=0.1)
                if subject is subjects[-1]:
                    axes.set_xlabel("Hz")
            row[0].set_ylabel(short(subject.subject, 11))
        caption = f"Each kept factor's weight by frequency, and each class's wavelet power.{order}"
        return render(figure, "Spectral patterns", caption)


def high_gamma_plots(reproduction: HighGamma, group: MovementCohort) -> list[Plot]:
    bands = {
        band: f"{band.capitalize()} band, {low:g} to {high:g} Hz"
        for band, (low, high) in zip(
            BANDS, (reproduction.low_hz, reproduction.high_hz), strict=True
        )
        if results(group, f"{band}_accuracy")
    }
    return [_within_trial(reproduction, group, bands), _trend(reproduction, group, bands)]


def _within_trial(reproduction: HighGamma, group: MovementCohort, bands: dict[str, str]) -> Plot:
    with canvas(3.4) as figure:
        panels = figure.subplots(1, len(bands), squeeze=False, sharey=True)[0]
        for number, (axes, band) in enumerate(zip(panels, bands, strict=True)):
            preset, shade = reproduction.preset(group.movement, band), colour(number)
            axes.axvspan(*preset.csp_s, color=shade, alpha=0.1, linewidth=0)
            axes.axvspan(*preset.vote_s, color=shade, alpha=0.15, linewidth=0)
            axes.axvline(preset.lda_s, color=shade, linewidth=0.8)
            for subject in group.subjects if group.statistics else ():
                if own := subject.findings.series.get(f"{band} within trial"):
                    axes.plot(own.x, own.y, color=shade, linewidth=0.5, alpha=0.3)
            mean = mean_series(group, f"{band} within trial")
            axes.plot(mean.x, mean.y, color=shade, linewidth=2.2)
            accuracy_axis(axes, 0.5)
            axes.set(title=bands[band], xlabel="Seconds from the cue to the end of the window")
        caption = (
            "Each trial is scored by a model of the trials before it. The light band is CSP's "
            "interval, the dark one votes, and the LDA is trained at the line. With no pause "
            "between cues, early windows still hold the last trial, and can be far under chance."
        )
        return render(figure, "Accuracy within the trial", caption)


def _trend(reproduction: HighGamma, group: MovementCohort, bands: dict[str, str]) -> Plot:
    subjects = best_first(group, "low_accuracy")[:MAX_SUBJECTS]
    n_columns, n_rows = min(len(subjects), _COLUMNS), math.ceil(len(subjects) / _COLUMNS)
    with canvas(1.1 + 1.7 * n_rows) as figure:
        for place, subject in enumerate(subjects, 1):
            axes = figure.add_subplot(n_rows, n_columns, place)
            for number, (band, label) in enumerate(bands.items()):
                if trend := subject.findings.series.get(f"{band} trend"):
                    axes.plot(trend.x, trend.y, color=colour(number), label=label)
            length = reproduction.trend_length(subject.findings.n_tested)
            accuracy_axis(axes, 0.5)
            axes.set(title=f"{short(subject.subject)}, over {length} trials", xlabel="Tested trial")
            axes.label_outer()
            axes.tick_params(labelbottom=True)
        figure.legend(
            *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2
        )
        caption = (
            f"A moving average over {reproduction.trend_trials} trials, "
            "or over half of those tested if that is fewer."
        )
        return render(figure, "Accuracy from trial to trial", caption)


def locking_plots(reproduction: PhaseLockingFactor, group: MovementCohort) -> list[Plot]:
    best = best_first(group, "plf_accuracy")[0]
    plots = [_locking_accuracies(reproduction, group), _confusions(group, best.classes)]
    if "plf C3~C1 " + best.classes[0] in best.findings.series:
        plots.append(_time_courses(best, " It has the best PLF." if group.statistics else ""))
    return plots


def _locking_accuracies(reproduction: PhaseLockingFactor, group: MovementCohort) -> Plot:
    paper = PAPERS[reproduction.name].published(group.movement)
    with canvas(3.2) as figure:
        panels = figure.subplots(1, len(SCORES), sharey=True)
        for axes, score, title in zip(panels, SCORES, _TITLES, strict=True):
            values = {
                result_label(family): results(group, f"{family}_{score}") for family in FAMILIES
            }
            bars(axes, values, [paper.get(f"{family}_{score}") for family in FAMILIES], (0, 1))
            accuracy_axis(axes, float(np.mean([s.findings.chance for s in group.subjects])))
            axes.set_xlabel(title)
        caption = (
            "The left panel is the value to quote. The right one differs from the middle one only "
            f"in that a window's neighbours train, and is high even on noise. {bars_key(group)}"
        )
        return render(figure, "Accuracy, and how much of it is leakage", caption)


def _confusions(group: MovementCohort, classes: tuple[str, ...]) -> Plot:
    alike = [subject.findings.series for subject in group.subjects if subject.classes == classes]
    names = [short(name, 12) for name in classes]
    with canvas(2.2 + 0.3 * len(classes)) as figure:
        for axes, family in zip(figure.subplots(1, len(FAMILIES)), FAMILIES, strict=True):
            counts = np.sum([[s[f"{family} chosen for {c}"].y for c in classes] for s in alike], 0)
            shares = counts / counts.sum(axis=1, keepdims=True)
            axes.imshow(shares, "Blues", vmin=0, vmax=1)
            for (row, column), count in np.ndenumerate(counts):
                ink = "white" if shares[row, column] > 0.6 else INK
                axes.text(column, row, f"{count:.0f}", ha="center", va="center", color=ink)
            axes.set_xticks(range(len(names)), names, rotation=40, ha="right")
            axes.set_yticks(range(len(names)), names)
            axes.set(title=result_label(family), xlabel="Chosen", ylabel="Cued")
        nodes = (
            " against ".join(", ".join(names[i] for i in side) for side in node[1:])
            for node in tree_nodes(classes)
        )
        caption = f"Trials, each left out of training. The tree's SVMs: {'; '.join(nodes)}."
        return render(figure, "What the tree chose", caption)


def _time_courses(subject: SubjectResult, why: str) -> Plot:
    found = subject.findings.series
    hands = [name for name in subject.classes if name in _ACROSS_FROM]
    classes = hands if len(hands) == 2 else subject.classes[-2:]
    with canvas(4.8) as figure:
        panels = figure.subplots(2, 2, sharex=True, sharey="row")
        for (upper, lower), name in zip(panels.T, classes, strict=True):
            electrode = _ACROSS_FROM.get(name, "C3")
            if f"amplitude {electrode} {SPECTRUM_HZ[0]} Hz {name}" not in found:
                electrode = "C3"
            rows = [found[f"amplitude {electrode} {hz} Hz {name}"] for hz in SPECTRUM_HZ]
            times_s, levels = (
                np.array(rows[0].x),
                20 * np.log10(np.array([r.y for r in rows]) + 1e-20),
            )
            levels -= levels[:, times_s <= 0].mean(axis=1, keepdims=True)
            mesh = upper.pcolormesh(
                times_s, SPECTRUM_HZ, levels, cmap=DIVERGING, vmin=-_DECIBELS, vmax=_DECIBELS
            )
            upper.set(title=f"{short(name)}: spectrogram of {electrode}", ylabel="Hz")
            for pair in map("~".join, SHOWN.values()):
                if curve := found.get(f"plf {pair} {name}"):
                    lower.plot(curve.x, curve.y, label=pair)
            lower.axvline(0, color=GREY, linewidth=0.8)
            lower.set(xlabel="Seconds after the cue", ylabel="PLF")
            lower.margins(y=0.25)
            lower.legend(ncols=2, loc="upper right")
        figure.colorbar(mesh, ax=panels[0], label="dB from the baseline")
        caption = (
            f"Means over the trials of one subject.{why} In the paper, locking falls with the mu "
            "rhythm, across from the hand."
        )
        return render(figure, f"Power and locking over the trial: {subject.subject}", caption)
