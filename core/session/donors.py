"""Reading the runs whose feedback a sham subject is shown."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from pathlib import Path

import numpy as np

from rolandic.core.decoding.classes import Slot, class_positions, slot_for
from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_log import PHASES, Column, RunHeader
from rolandic.core.io.run_file.run_reader import RunFile, open_run
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.store.store import is_blinded
from rolandic.core.tasks.frame import Phase
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.schedule import trial_seed
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.yoke import DonorTrial, Yoke

# Every sham recording holds its yoke, so that must stay small.
MOST_TRIALS = 100
"""Of each target."""
_LOOKS = {"side", "action", "view", "skin", "effort"}
"""Options that change how a control signal is drawn, and not the signal."""
_MOST_AFTER_HOPS = 10 * HOPS_PER_S
_MOST_IDLE_HOPS = 30 * 60 * HOPS_PER_S


@dataclass(frozen=True)
class _Donor:
    header: RunHeader
    trials: tuple[tuple[str, DonorTrial], ...]
    idle: tuple[FloatArray, ...]


def read_yoke(paths: Sequence[Path], task: TaskSettings) -> Yoke:
    spec, donors = find_task(task.kind), [_donor(path, task) for path in paths]
    named = ", ".join(path.name for path in paths)
    held = [pair for donor in donors for pair in _trials_as(donor, task)]
    trials = {}
    for target in spec.paradigm_of(task).targets if spec.has_trials else ():
        own = [trial for name, trial in held if name == target.name]
        if not own:
            raise InputError(
                f'No donor ({named}) has a scored trial of the target "{target.name}". '
                "Record one with the same classes and targets as the step."
            )
        trials[target.name] = own[:: -(-len(own) // MOST_TRIALS)]
    idle = [stretch[:_MOST_IDLE_HOPS] for donor in donors for stretch in donor.idle]
    if not idle:
        raise InputError(f"No donor ({named}) holds a control signal. Record one with a model.")
    totals = accumulate(map(len, idle))
    return Yoke(
        trials=trials,
        idle=[one for one, total in zip(idle, totals, strict=True) if total <= _MOST_IDLE_HOPS],
        simulated=any(donor.header.info.simulated for donor in donors),
    )


def _trials_as(donor: _Donor, task: TaskSettings) -> Iterator[tuple[str, DonorTrial]]:
    """Against rest, a donor's movement stands for the subject's, whichever hand it was."""
    had = donor.header.setup.task.classes
    alike = slot_for(had) is slot_for(task.classes) is Slot.AGAINST_REST
    names: dict[str | None, str] = dict(zip(had, task.classes, strict=True)) if alike else {}
    for name, trial in donor.trials:
        yield names.get(name, name), trial.replace(result=names.get(trial.result, trial.result))


def n_trials(task: TaskSettings) -> int:
    return task.trials or find_task(task.kind).trials or 0


def donor_warnings(paths: Sequence[Path], task: TaskSettings) -> list[str]:
    """Say what could make sham feedback from these donors look unlike the real."""
    warnings, wanted = [], _settings(task)
    if 0 < (held := sum(len(_donor(path, task).trials) for path in paths)) <= n_trials(task):
        warnings.append(
            f"The donors ({', '.join(path.name for path in paths)}) hold {held} trials, and a run "
            f"shows {n_trials(task)}. Every sham run will score about the same, which an operator "
            "may notice. Add donors."
        )
    for path in paths:
        had = _settings(_donor(path, task).header.setup.task)
        if other := [f"{key} = {had.get(key)}" for key in wanted if had.get(key) != wanted[key]]:
            warnings.append(
                f"The donor {path.name} was recorded with other settings than the step's "
                f"({', '.join(other)}), so sham feedback may not look like the real."
            )
    return warnings


def _settings(task: TaskSettings) -> dict[str, object]:
    spec = find_task(task.kind)
    times = spec.timing_of(task).model_dump(include={"cue_s", "feedback_s"})
    shared = {"gain": task.gain, "feedback": task.feedback}
    return {
        **shared,
        **(times if spec.has_trials else {}),
        **spec.options_of(task).model_dump(exclude=_LOOKS),
    }


def check_donor(path: Path) -> _Donor:
    """Refuse a file that can be no donor of any step."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(
            f"The donor {path} cannot be read: {error.strerror}. Record it, or correct `donors`."
        ) from error
    return _read(path.absolute(), status.st_size, status.st_mtime_ns)


def _donor(path: Path, task: TaskSettings) -> _Donor:
    donor = check_donor(path)
    had = donor.header.setup.task
    if had.kind != task.kind:
        raise InputError(
            f"The donor {path.name} is a run of the {had.kind} task, and the step is {task.kind}. "
            "Sham feedback needs donors of each task that it replaces."
        )
    if class_positions(had.classes).shape[1] != class_positions(task.classes).shape[1]:
        raise InputError(
            f"The donor {path.name} has the classes {', '.join(had.classes)}, and the step has "
            f"{', '.join(task.classes)}. Record a donor with the step's."
        )
    return donor


@lru_cache(maxsize=64)
def _read(path: Path, size: int, modified_ns: int) -> _Donor:
    """The size and the time make a file that has changed a new one."""
    run = open_run(path)
    if is_blinded(run) or run.header.setup.yoke:
        raise InputError(
            f"The donor {path.name} is blinded or had sham feedback itself. "
            "Use a run whose feedback is known to be real."
        )
    end_samples, control = _own_control(run)
    trials = tuple(_trials(run, end_samples, control))
    whole = control[np.isfinite(control).all(axis=1)]
    idle = idle_stretches(trial for _, trial in trials) or [whole]
    return _Donor(run.header, trials, tuple(stretch for stretch in idle if len(stretch) > 1))


def idle_stretches(trials: Iterable[DonorTrial]) -> list[FloatArray]:
    """The rhythm takes a while to come back after a trial, so only a pause's later half is idle."""
    rests = (np.array(trial.control[trial.stop :]) for trial in trials)
    return [rest[len(rest) // 2 :] for rest in rests if len(rest) > 2]


def own_trials(run: RunFile) -> Iterator[tuple[str, DonorTrial]]:
    """Yield each scored trial's target, and what the subject's own control did in it."""
    return _trials(run, *_own_control(run))


def _own_control(run: RunFile) -> tuple[FloatArray, FloatArray]:
    """Return each hop's end sample, and its control, which is NaN in a pause."""
    frames, control = run.frames(), run.decoded_control()
    control[frames[:, Column.PHASE] == PHASES.index(Phase.PAUSED)] = np.nan
    is_hop = np.isfinite(frames[:, Column.LATENCY_MS])
    return frames[is_hop, Column.END_SAMPLE], control[is_hop]


def _trials(
    run: RunFile, end_samples: FloatArray, control: FloatArray
) -> Iterator[tuple[str, DonorTrial]]:
    task = run.header.setup.task
    own_cues = task.cue_labels is None
    cue_s = find_task(task.kind).timing_of(task).cue_s if own_cues else task.interval_s[0]
    # Hops end on whole samples, and so a little off the multiples of 50 ms.
    times_s = end_samples / run.header.info.rate_hz - 0.25 / HOPS_PER_S
    onsets = [*np.searchsorted(times_s, [trial.onset_s for trial in run.trials]), len(control) + 1]
    for trial, onset, following in zip(run.decoded_trials, onsets, onsets[1:], strict=False):
        first = max(onset - 2, 0)
        start, stop = np.searchsorted(times_s, trial.onset_s + np.array([cue_s, trial.duration_s]))
        rows = control[first : max(min(following - 1, stop + _MOST_AFTER_HOPS), stop)]
        rows = rows[: np.append(np.isnan(rows).any(axis=1), True).argmax()]
        if trial.score is not None and first < start < stop <= first + len(rows):
            seed = trial_seed(run.header.setup.seed, trial.onset_s)
            span = {"start": start - first, "stop": stop - first}
            yield trial.target, DonorTrial(control=rows, seed=seed, result=trial.result, **span)
