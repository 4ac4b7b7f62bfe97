from dataclasses import replace
from datetime import datetime, timedelta

import pytest
from matplotlib.colors import to_hex

from rolandic.core import api
from rolandic.core.analysis.dose import DELAYS, dose_of
from rolandic.core.analysis.subject_progress import SubjectProgress
from rolandic.core.decoding.model import load_model
from rolandic.core.engine.stimulation import Armed, TriggerStarted
from rolandic.core.reports import progress_plots
from rolandic.core.reports.figures import colour
from rolandic.core.reports.subject import write_subject_report
from rolandic.core.store import corrections, people
from rolandic.core.store.store import Store
from rolandic.core.tasks.settings import TaskSettings
from tests.commands import rolandic_json
from tests.reports.pages import HOSTILE, Page
from tests.reports.scripted import scripted_run

pytestmark = pytest.mark.slow

STIMULATION = (Armed(armed=True, test=True), TriggerStarted(max_on_s=2.5, since_cue_s=1))


def test_a_subject_with_no_protocol_is_shown_day_by_day(sim_model):
    subject, model = Store().subject("S1"), load_model(sim_model)
    for day, hour in ((6, 9), (6, 10), (8, 9), (9, 9)):
        started = datetime(2024, 5, day, hour).astimezone()
        path = subject.recording_name(f"cursor-{hour}", started)
        scripted_run(path, model, TaskSettings(trials=6), started=started, logged=STIMULATION)
    corrections.exclude_run(subject, path, "the cap slipped")
    people.add_note(subject, HOSTILE)

    progress = SubjectProgress.of(subject, lambda doing, done: None)
    assert [(visit.day.day, len(visit.runs)) for visit in progress.visits] == [(6, 2), (8, 1)]
    first, second = progress.scores()["Cursor"]
    assert first.interval[0] > second.interval[0], "twice the trials"
    run, *others = progress.runs
    leaked = replace(run, stored=replace(run.stored, summary=run.stored.summary.as_leaked()))
    pooled = replace(progress, runs=[leaked, *others]).scores()
    assert pooled == replace(progress, runs=others).scores() != progress.scores()
    at_c3, at_c4 = progress.erd_db("C3_mu"), progress.erd_db("C4_mu")
    assert at_c3["right"][0] < min(at_c3["left"][0], 0) - 2
    assert at_c4["left"][0] < min(at_c4["right"][0], 0) - 2

    made = rolandic_json("report", subject.folder)
    page = Page(made["report"])
    assert page.figures == ["Performance by visit", "Desynchronisation by visit"]
    assert made["kind"] == "subject" and HOSTILE in page.text and "the cap slipped" in page.text
    assert "S1 4 4 4 0 10.0 s" in page.text, "the excluded run adds to the dose"
    dose = dose_of(progress.runs)
    assert (dose["Triggers"], dose["Trigger's on-time (s)"], dose[DELAYS[1]]) == (4, 10, 1)
    assert dose["Trials with feedback"] == 24 and "Movements of the hand" not in dose
    voided = replace(run, stored=replace(run.stored, summary=run.stored.summary.replace(void=2)))
    assert dose_of([voided, *others])["Trials with feedback"] == 22


def test_the_hands_plots_say_what_they_show(monkeypatch):
    subject = Store().subject("S1")
    for _ in range(2):
        api.run("sim:skill=1", task="cue", classes="rest,fist", trials=4, subject="S1", seed=1)
    progress = SubjectProgress.of(subject, lambda doing, done: None)

    def scored(run, detected, rest_minutes, days_ago=0):
        metrics = {"detected": detected, "rest_minutes": rest_minutes}
        summary = run.stored.summary.replace(metrics=metrics)
        started = run.stored.started - timedelta(days=days_ago)
        stored = replace(run.stored, task="hand", summary=summary, started=started)
        return replace(run, stored=stored, own=metrics)

    one, two = progress.runs
    runs = [scored(one, 0.874, 2, days_ago=1), scored(one, 0.75, 2.001), scored(two, 1, 2.001)]
    monkeypatch.setattr(SubjectProgress, "of", lambda *_: replace(progress, runs=runs))
    figures, render = {}, progress_plots.render

    def keep(figure, title, caption):
        figures[title.rpartition(": ")[2]] = figure
        return render(figure, title, caption)

    monkeypatch.setattr(progress_plots, "render", keep)
    assert "Attempts detected: 88%" in Page(write_subject_report(subject)).text
    for title, span in (("Attempts detected (%)", 100), ("Rest (min)", 2)):
        low, high = figures[title].axes[0].get_ylim()
        assert high - low > span
    (legend,) = figures["Desynchronisation by visit"].legends
    assert [text.get_text() for text in legend.get_texts()] == ["rest", "fist"], "as in a run's"
    assert to_hex(legend.get_patches()[0].get_facecolor()) == colour(0)
