"""What a notebook shows of a calibration or a run's summary: the verdict and the main plot."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from rolandic.core.analysis.diagnostics import diagnose
from rolandic.core.calibration.calibration import Calibration
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.reports.figures import GREY, LIGHT, Plot, canvas, colour, legend, panels, render
from rolandic.core.reports.page import fragment
from rolandic.core.reports.rhythm_plots import r2_map
from rolandic.core.reports.run import run_verdict
from rolandic.core.tasks.frame import Outcome, Trial


def calibration_html(calibration: Calibration) -> str:
    return fragment(
        "notebook.html",
        headline="Better than chance" if calibration.usable else "No reliable control yet",
        simulated=calibration.model.origin.simulated,
        score=None,
        notes=[calibration.verdict, *calibration.warnings],
        plot=r2_map(diagnose(calibration.mapped), LIGHT),
    )


def summary_html(summary: Summary) -> str:
    scored = summary.accuracy is not None
    plain = f"{summary.task}: {len(summary.trials) + summary.cued} trials"
    notes = [summary.failure, summary.verification, *(alert.message for alert in summary.alerts)]
    notes += ["The study is blinded, so this is only what the subject was shown." * summary.blinded]
    return fragment(
        "notebook.html",
        headline=run_verdict(summary)[0] if scored else f"{plain} in {summary.duration_s:.0f} s",
        simulated=summary.simulated,
        score=summary if scored else None,
        notes=[note for note in (*notes, *summary.warnings) if note],
        plot=_control_by_trial(summary.trials),
    )


def _control_by_trial(trials: tuple[Trial, ...]) -> Plot | None:
    shown = [(n, trial) for n, trial in enumerate(trials, 1) if trial.score is not None]
    if not shown:
        return None
    shades = {name: colour(i) for i, name in enumerate(sorted({t.target for _, t in shown}))}
    edges = [shades[trial.target] for _, trial in shown]
    faces = [
        edge if trial.outcome in (Outcome.HIT, Outcome.PLAYED) else LIGHT.background
        for edge, (_, trial) in zip(edges, shown, strict=True)
    ]
    with canvas(2.8, tidy=False) as figure:
        axes = panels(figure, top_in=0.4)[0, 0]
        axes.axhline(0, color=GREY, linewidth=0.8)
        points = np.array([(n, trial.score) for n, trial in shown])
        axes.scatter(points[:, 0], points[:, 1], 45, facecolors=faces, edgecolors=edges, zorder=3)
        axes.set(xlabel="Trial", ylabel="Mean control")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        legend(figure, shades)
        return render(
            figure,
            "Control in each trial",
            "On the first axis, coloured by target. A hollow point is a miss, a time-out or void.",
        )
