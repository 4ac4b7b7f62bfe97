"""An evaluation's page, its tables beside it, and its summary for a terminal."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from statistics import fmean

import numpy as np
from matplotlib.ticker import PercentFormatter

from rolandic.core.decoding.adaptation import AdaptMode
from rolandic.core.evaluation.evaluation import TABLES, Evaluation
from rolandic.core.evaluation.settings import Candidate
from rolandic.core.evaluation.tables import Comparison
from rolandic.core.files import check_new, write_new
from rolandic.core.io.export.tidy_csv import tidy_csv
from rolandic.core.reports.figures import GREY, PALE, Plot, canvas, colour, render, short
from rolandic.core.reports.page import number, p_value, percent, write_page
from rolandic.core.scoring.accuracy import SIGNIFICANCE
from rolandic.core.wording import counted

_MOST_NAMED = 40
_ADAPTATION = {
    "supervised": "told each target after its trial",
    "unsupervised": "adapting with no label",
    "off": "frozen",
}
_ADAPTS = {"supervised": "with labels", "unsupervised": "without labels", "off": "no"}


def page_path(out: Path) -> Path:
    """Return `out`, or a new name in that folder. Refuse it if it cannot be written."""
    if out.suffix.lower() != ".html":
        pages = (out / f"evaluation-{number:02}.html" for number in count(1))
        out = next(p for p in pages if not any(map(Path.exists, [p, *table_paths(p).values()])))
    for path in (out, *table_paths(out).values()):
        check_new(path)
    return out


def table_paths(page: Path) -> dict[str, Path]:
    return {name: page.with_name(f"{page.stem}-{name.replace('_', '-')}.csv") for name in TABLES}


def write_evaluation_report(evaluation: Evaluation, out: Path) -> Path:
    """Write the page as `out`, or into that folder under a new name, with its tables beside it."""
    results = {(row.subject, row.decoder): row for row in evaluation.results}
    adapted = evaluation.adaptation
    subjects = [
        [
            subject,
            *(
                percent(results[subject, name].accuracy, 1) if (subject, name) in results else "–"
                for name in evaluation.decoders
            ),
            f"{first.first_trial} to {first.first_trial + first.n_trials - 1}",
        ]
        for subject in evaluation.files
        for first in [next(row for row in results.values() if row.subject == subject)]
    ]
    page = write_page(
        "evaluation.html",
        page_path(out),
        evaluation=evaluation,
        headline=_headline(evaluation),
        means=_means(evaluation),
        differences=_differences(evaluation.comparisons),
        subjects=(["Subject", *evaluation.decoders, "Trials scored"], subjects),
        plots=[_by_subject(evaluation), _by_time(evaluation)],
        decoders=[
            (one.name, _described(one, adapted.get(one.name))) for one in evaluation.candidates
        ],
        files=[(name, ", ".join(files)) for name, files in evaluation.files.items()],
    )
    for name, path in table_paths(page).items():
        columns = Comparison._fields if name == "comparisons" else ()
        write_new(path, tidy_csv(evaluation.rows(name), columns))
    return page


def describe(evaluation: Evaluation) -> str:
    """Return the means and the differences as plain tables."""
    title = f"{_headline(evaluation)}{' (simulated)' if evaluation.simulated else ''}."
    tables = _means(evaluation), _differences(evaluation.comparisons)
    return "\n\n".join([title, *(_aligned([head, *rows]) for head, rows in tables if rows)])


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join(lines).replace("\N{NO-BREAK SPACE}", " ").replace("−", "-")


def _headline(evaluation: Evaluation) -> str:
    means, compared = evaluation.means, evaluation.comparisons
    people = counted(len(evaluation.files), "subject")
    if not compared:
        return f"{means[0].decoder} scores {percent(means[0].accuracy, 1)} on {people}"
    clear = [row for row in compared if row.p_holm is not None and row.p_holm < SIGNIFICANCE]
    if not clear:
        return f"No difference between the decoders is shown on {people}"
    row = max(clear, key=lambda row: abs(row.difference))
    better, worse = (row.first, row.second)[:: 1 if row.difference > 0 else -1]
    people = counted(row.n_subjects, "subject")
    return f"{better} beats {worse} by {100 * abs(row.difference):.1f} points on {people}"


def _means(evaluation: Evaluation) -> tuple[list[str], list[list[str]]]:
    return ["Decoder", "Accuracy", "95 % interval", "Chance", "Subjects", "Trials", "Adapts"], [
        [
            row.decoder,
            percent(row.accuracy, 1),
            f"{number(100 * row.low)} to {number(100 * row.high)}",
            percent(row.chance),
            str(row.n_subjects),
            str(row.n_trials),
            _ADAPTS[evaluation.adaptation[row.decoder]],
        ]
        for row in evaluation.means
    ]


def _differences(compared: Sequence[Comparison]) -> tuple[list[str], list[list[str]]]:
    return ["Difference", "Points", "95 % interval", "p", "Holm's p", "Paired over"], [
        [
            f"{row.first} − {row.second}",
            number(100 * row.difference),
            f"{number(100 * row.low)} to {number(100 * row.high)}",
            p_value(row.p_value),
            p_value(row.p_holm),
            f"{row.n_subjects} subjects" if row.paired_over == "subjects" else "trials",
        ]
        for row in compared
    ]


def _described(candidate: Candidate, adapted: AdaptMode | None) -> str:
    start = "From the prior" if isinstance(candidate.start, str) else "A given model"
    start = "Calibrated on each subject's first trials" if candidate.start is None else start
    names = ("window_s", "band_hz", "lms_step", "channels", "without", "prior")
    values = {name: getattr(candidate.settings, name) for name in names}
    own = [
        f"{name} = {','.join(map(str, value)) if isinstance(value, tuple) else value}"
        for name, value in values.items()
        if value not in (None, ())
    ]
    return "; ".join([start, "not scored" if adapted is None else _ADAPTATION[adapted], *own])


def _by_subject(evaluation: Evaluation) -> Plot:
    subjects, decoders, results = list(evaluation.files), evaluation.decoders, evaluation.results
    places = {name: place for place, name in enumerate(subjects)}
    with canvas(3.6) as figure:
        axes = figure.subplots()
        marks = []
        for index, decoder in enumerate(decoders):
            rows = [row for row in results if row.decoder == decoder]
            shift = (index - (len(decoders) - 1) / 2) * min(0.15, 0.7 / len(decoders))
            x = [places[row.subject] + shift for row in rows]
            axes.vlines(x, [r.low for r in rows], [r.high for r in rows], colour(index), alpha=0.35)
            marks += axes.plot(x, [row.accuracy for row in rows], "o", color=colour(index), ms=5)
        axes.axhline(fmean(row.chance for row in results), color=GREY, ls="--", lw=1)
        step = -(-len(subjects) // _MOST_NAMED)
        names = [short(name) for name in subjects[::step]]
        axes.set_xticks(range(0, len(subjects), step), names)
        axes.tick_params("x", rotation=90 if sum(map(len, names)) > 90 else 0)
        axes.set(xlim=(-0.6, len(subjects) - 0.4), ylim=(0, 1.03), ylabel="Accuracy")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(axis="y")
        figure.legend(marks, _labels(decoders), loc="outside upper center", ncols=4)
        caption = "Each line is a 95 % interval over that subject's trials. The dashes are chance."
        return render(figure, "Accuracy by subject", caption)


def _by_time(evaluation: Evaluation) -> Plot:
    curves: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for point in evaluation.time_course:
        curves[point.decoder][point.time_s].append(point.accuracy)
    with canvas(3.6) as figure:
        axes = figure.subplots()
        lines = []
        for index, decoder in enumerate(evaluation.decoders):
            # Where one subject's trials end, a mean over the rest would jump.
            most = max(map(len, curves[decoder].values()), default=0)
            points = sorted(item for item in curves[decoder].items() if len(item[1]) == most)
            times_s = [time_s for time_s, _ in points]
            means = np.array([np.mean(values) for _, values in points])
            errors = np.array([np.std(v) / np.sqrt(max(len(v) - 1, 1)) for _, v in points])
            shade = colour(index)
            axes.fill_between(
                times_s, means - errors, means + errors, color=shade, alpha=0.15, lw=0
            )
            lines += axes.plot(times_s, means, color=shade)
        chance = fmean(1 / len(one.classes) for one in evaluation.played)
        axes.axhline(chance, color=GREY, ls="--", lw=1)
        axes.axvline(0, color=PALE, lw=1)
        axes.set(xlabel="Time since the cue (s)", ylabel="Accuracy of one window")
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.grid(axis="y")
        figure.legend(lines, _labels(evaluation.decoders), loc="outside upper center", ncols=4)
        caption = (
            "How often the control of the window that ends at that time was nearest the target: "
            "the mean over subjects and its standard error, as far as everyone's trials reach. "
            "Before the cue it should be near chance, unless the order of the cues can be "
            "foreseen. Void trials are left out."
        )
        return render(figure, "Accuracy against time since the cue", caption)


def _labels(decoders: Sequence[str]) -> list[str]:
    return [short(name, 32) for name in decoders]
