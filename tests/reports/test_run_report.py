from dataclasses import replace

import numpy as np
import pytest

from rolandic.app.reports.run import write_run_report
from rolandic.core.analysis.review import RunReview
from rolandic.core.decoders.model import load_model
from rolandic.core.decoders.online.decoder import Decoder
from rolandic.core.engine.commands import Pause, Resume, SetGain, Stop
from rolandic.core.recordings.run_file.run_reader import open_run
from rolandic.core.recordings.run_file.summary import Score
from rolandic.core.signals.inputs import Break, Gap, Notice
from rolandic.core.tasks.frame import Trial
from rolandic.core.tasks.settings import HandSettings, TaskSettings
from tests.reports.pages import HOSTILE, Page
from tests.reports.scripted import scripted_run

HEALTH = ["Signal quality and faults", "Latency"]
SCORES = ["Hits per target", "Bits per minute", "Control signal for each target"]
WEIGHTS = "Weights over trials"


@pytest.fixture(scope="module")
def troubled(sim_model, tmp_path_factory):
    at_s = {
        1.0: Gap(n_samples=25),
        10.0: Notice(text=HOSTILE),
        15.0: Break(reason="the amplifier stalled"),
        20.0: Pause(),
        22.0: Resume(),
        23.0: SetGain(gain=1.5),
    }
    return scripted_run(
        tmp_path_factory.mktemp("troubled") / "run.xdf",
        load_model(sim_model),
        TaskSettings(trials=8),
        at_s=at_s,
        flat=("C3", 30, 36),
        drawn_ms=23,
        subject=HOSTILE,
        protocol={"name": "Pilot"},
        departures=["task.trials is 8, not 32"],
    )


@pytest.fixture(scope="module")
def review(troubled):
    return RunReview.of(open_run(troubled))


def report(recording):
    return Page(write_run_report(recording, recording.with_suffix(".html")))


def test_the_page_gives_the_score_first_and_then_all_that_happened(troubled, review):
    page = report(troubled)
    assert page.figures == ["Cursor paths", *SCORES, WEIGHTS, *HEALTH]
    assert page.text.startswith(f"Cursor run: {HOSTILE} 2024-05-06 07:08")
    order = [
        f"Better than chance Simulated Hits: {review.summary.hits} of 8.",
        "Lost samples 25",
        "To the screen 23 ms",
        f"0:10 {HOSTILE}",
        "0:15 The signal broke off: the amplifier stalled",
        "0:20 The operator paused",
        "0:23 The operator set the gain to 1.5",
        "C3 is flat",
        "Protocol Pilot Departures from it task.trials is 8, not 32",
        "numpy 9.9",
    ]
    places = [page.text.index(words) for words in order]
    assert places == sorted(places)


def test_events_stand_on_the_sample_clock_which_counts_a_bridged_gap(review):
    assert (pytest.approx(10.1, abs=0.01), HOSTILE) in review.incidents()
    ((start_s, stop_s), quality), *_ = review.poor_channels()["C3"]
    assert (quality, 30 < start_s < 32, 36 < stop_s < 38) == ("flat", True, True)


def test_the_running_score_ends_at_the_runs_own(review):
    standings = review.standings()
    assert [standing.n_trials for standing in standings] == list(range(1, 9))
    assert standings[-1].so_far.bits_per_minute == review.summary.bits_per_minute


def test_the_weights_start_at_the_decoders_and_stand_still_in_void_trials(review, sim_model):
    values = review.weights().values
    assert values[0] == pytest.approx(Decoder(load_model(sim_model)).weights)
    changed = np.diff(values, axis=0).any(axis=(1, 2))
    assert changed.tolist() == [trial.adapted for trial in review.trials]
    assert changed.any() and not changed.all()


def test_always_choosing_the_commonest_target_does_not_beat_chance(review):
    def odds(pairs):
        trials = [
            Trial(
                onset_s=n,
                target=target,
                result=result,
                outcome="hit" if result == target else "miss",
                score=0,
                duration_s=1,
            )
            for n, (target, result) in enumerate(pairs)
        ]
        summary = review.summary.model_copy(update=dict(Score.of(trials, 0.5, 50)))
        return replace(review, summary=summary).odds()

    assert odds(["aa"] * 40 + ["ba"] * 10).p_value > 0.5
    skilled = odds(["aa", "bb"] * 4 + ["ab", "ba"])
    assert skilled.p_value == pytest.approx(56 / 1024)
    assert skilled.interval == pytest.approx((0.490, 0.943), abs=1e-3)


@pytest.mark.parametrize(("share", "scored"), [(0.5, True), (0.03, False)])
def test_a_recording_that_was_cut_off_says_so(troubled, tmp_path, share, scored):
    whole, cut = troubled.read_bytes(), tmp_path / "cut.xdf"
    cut.write_bytes(whole[: round(share * len(whole))])
    text = report(cut).text
    assert "The recording was cut off" in text
    assert ("No trial was scored" not in text) == scored


def test_a_failed_run_says_why_in_its_verdict(tmp_path):
    task, at_s = TaskSettings(kind="cue"), {0.0: Stop()}
    page = report(scripted_run(tmp_path / "run.xdf", None, task, at_s=at_s, failure="No signal."))
    assert "The run failed. No signal." in page.text
    assert page.figures == []


@pytest.mark.parametrize(
    ("task", "figures"),
    [
        ({"targets": 5}, ["Cursor paths", *SCORES, WEIGHTS]),
        ({"kind": "hand"}, ["Hand poses", *SCORES, WEIGHTS]),
        (
            {"kind": "hand", "hand": HandSettings(mode="continuous")},
            ["Hand poses", *SCORES, WEIGHTS],
        ),
        ({"kind": "free"}, ["Control signal"]),
        ({"kind": "cue"}, []),
    ],
    ids=["five targets", "hand", "continuous hand", "free", "cue"],
)
def test_each_task_gets_its_figures(task, figures, sim_model, sim_hand_model, tmp_path):
    model = load_model(sim_hand_model if task.get("kind") == "hand" else sim_model)
    task = TaskSettings(**task, classes=model.classes)
    model = None if task.kind == "cue" else model
    page = report(scripted_run(tmp_path / "run.xdf", model, task, at_s={9.0: Stop()}))
    assert page.figures == figures + HEALTH
    assert ("No trial was scored" in page.text) == (len(figures) < 2)
