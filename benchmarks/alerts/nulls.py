"""Runs at chance: real EEG through an adapting decoder, with cues that the subject never saw."""

from collections import Counter

import numpy as np

from benchmarks.alerts.runs import Run
from rolandic.core.decoding.online.decoder import Decoder
from rolandic.core.engine.alerts.result_alerts import ResultAlerts
from rolandic.core.signal.hops import HOPS_PER_S, HopCutter
from rolandic.core.tasks.frame import Target, Trial
from rolandic.core.tasks.machine import TaskMachine
from rolandic.core.tasks.settings import TaskSettings

_TARGETS = (Target("down", (-1.0,)), Target("up", (1.0,)))
_TRIAL_HOPS, _RUNS_IN_SESSION = 2 * HOPS_PER_S, 5


def count_alerts(run: Run, n_trials: int, sessions: int, seed: int) -> Counter[str]:
    """Return how many runs had each alert, and under "runs" how many there were.

    The signal is cut into trials of 2 s, which come round again if there are too few. Targets come
    in the task's balanced blocks, and a session's runs hand on their evidence.
    """
    trials, rng, counts = _trial_features(run), np.random.default_rng(seed), Counter[str]()
    for _ in range(sessions):
        readout, evidence = run.model.start_readout(), 1.0
        for _ in range(_RUNS_IN_SESSION):
            results, alerts = ResultAlerts(_TARGETS, evidence), []
            blocks = rng.permuted(np.tile([0, 0, 1, 1], (n_trials // 4 + 1, 1)), axis=1)
            for number, asked in enumerate(blocks.ravel()[:n_trials], rng.integers(len(trials))):
                features, target = trials[number % len(trials)], _TARGETS[asked]
                chosen = _TARGETS[int(readout.control(features).mean() > 0)]
                alerts += results.push(_trial(target.name, chosen.name), 0)
                if not results.reversed:
                    readout.learn(features, np.array(target.position))
            counts.update(["runs", *(alert.kind for alert in alerts + results.conclude(0))])
            evidence = results.reversal_evidence
    return counts


def count_pursuits(run: Run, n_runs: int, seed: int) -> Counter[str]:
    """As `count_alerts`, for the usual pursuit run. The cursor moves, and the signal is unmoved."""
    features, rng = np.concatenate(_trial_features(run)), np.random.default_rng(seed)
    settings = TaskSettings(kind="pursuit", classes=run.model.classes)
    counts, evidence = Counter[str](), 1.0
    for _ in range(n_runs):
        task = TaskMachine(settings, HOPS_PER_S, int(rng.integers(2**31)))  # A sample is a hop.
        readout = run.model.start_readout()
        results, first, hop = ResultAlerts(task.paradigm.targets, evidence), rng.integers(10**6), 0
        while task.trials_left and not results.reversed:
            hop += 1
            control = readout.control(features[(first + hop) % len(features)])
            if ended := task.step(hop, control, decodes=True, fault="", held=False):
                counts.update(alert.kind for alert in results.push(ended.trial, 0, ended.spans))
                for span in ended.spans:
                    hops = first + np.arange(span.start, span.stop) + 1
                    readout.learn(features[hops % len(features)], span.position)
        counts["runs"] += 1
        evidence = results.reversal_evidence
    return counts


def _trial_features(run: Run) -> list:
    recording, decoder = run.recording, Decoder(run.model)
    columns = recording.info.pick(decoder.channels)
    hops = HopCutter(recording.info).push(recording.read(0, recording.n_samples).values)
    decoded = (decoder.push(hop.samples_uv.take(columns, axis=1)) for hop in hops)
    features = np.array([output.features for output in decoded if output])
    return np.array_split(features, len(features) // _TRIAL_HOPS)


def _trial(target: str, result: str) -> Trial:
    return Trial(onset_s=0, target=target, result=result, outcome=None, score=None, duration_s=2)
