"""The figures of Carreiras, de Almeida and Sanches 2012."""

import numpy as np

from rolandic.core.decoding.training.svm_tree import tree_nodes
from rolandic.core.papers.claims import PAPERS
from rolandic.core.papers.cohort import MovementCohort
from rolandic.core.papers.phase_locking_factor import (
    FAMILIES,
    SCORES,
    SHOWN,
    SPECTRUM_HZ,
    PhaseLockingFactor,
)
from rolandic.core.papers.subject import SubjectResult
from rolandic.core.reports.figures import DIVERGING, GREY, INK, Plot, canvas, render, short
from rolandic.core.reports.papers.charts import (
    accuracy_axis,
    bars,
    bars_key,
    best_first,
    results,
    spelt,
)

_TITLES = (
    "Trials, with the trial left out",
    "Windows, with their trial left out",
    "Windows, left out alone (leaks)",
)
_ACROSS_FROM = {"right": "C3", "left": "C4"}
_DECIBELS = 4


def locking_figures(reproduction: PhaseLockingFactor, group: MovementCohort) -> list[Plot]:
    best = best_first(group, "plf_accuracy")[0]
    pictures = [_accuracies(reproduction, group), _confusions(group, best.classes)]
    if "plf C3~C1 " + best.classes[0] in best.findings.series:
        pictures.append(_time_courses(best, " It has the best PLF." if group.statistics else ""))
    return pictures


def _accuracies(reproduction: PhaseLockingFactor, group: MovementCohort) -> Plot:
    paper = PAPERS[reproduction.name].figures(group.movement)
    with canvas(3.2) as figure:
        panels = figure.subplots(1, len(SCORES), sharey=True)
        for axes, score, title in zip(panels, SCORES, _TITLES, strict=True):
            values = {spelt(family): results(group, f"{family}_{score}") for family in FAMILIES}
            bars(axes, values, [paper.get(f"{family}_{score}") for family in FAMILIES], (0, 1))
            accuracy_axis(axes, float(np.mean([s.findings.chance for s in group.subjects])))
            axes.set_xlabel(title)
        caption = (
            "The left panel is the figure to quote. The right one differs from the middle one only "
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
            axes.set(title=spelt(family), xlabel="Chosen", ylabel="Cued")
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
