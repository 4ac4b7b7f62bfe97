"""Can an operator sort subjects into groups? python -m benchmarks.sham_blinding PROTOCOL

Sixteen simulated subjects do the first session of a shipped protocol, whose donor is skilled. Each
measure that an operator can see is given as the chance that it is higher for a sham subject than
for a real one (0.5 sorts nothing), with the p of Mann and Whitney's test.
"""

import argparse
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

import numpy as np
from scipy.stats import mannwhitneyu

from rolandic.core import api
from rolandic.core.io.run_file.run_log import Column
from rolandic.core.session.protocol import copy_shipped
from rolandic.core.store.allocation import Allocated
from rolandic.core.store.store import Subject
from rolandic.core.store.visible_run import VisibleRun
from rolandic.core.study.study import ProtocolStudy
from rolandic.core.tasks.frame import Outcome
from rolandic.core.tasks.shipped.hand.grip import Grip
from rolandic.core.tasks.shipped.hand.options import HandOptions

GROUPS = "real", "sham"
_WORD = re.compile(rb'(?<=[ ">])[A-Za-z][a-z_]{3,}(?=[ "<.,:])')
"""Not letters amid Base64 or numbers, some of which would sort any two groups by chance."""


def run_study(
    folder: Path, name: str, skills: Sequence[float], seed: int, *, plain: bool
) -> dict[str, list[Subject]]:
    """Each group has one subject of each skill. Every subject has their own head and noise."""
    protocol = copy_shipped(name, folder)
    text = protocol.read_text("utf-8").replace('[[steps]]\ntask = "signal-check"\n', "")
    text = text.replace('[[steps]]\ntask = "rest"\nduration_s = 60\n', "")
    text = text.replace('"yoked"', '"yoked"' + "\nmatch_hits = false" * plain)
    protocol.write_text(text, "utf-8")
    study, subjects = ProtocolStudy(protocol, folder / "data"), {name: [] for name in GROUPS}
    root = study.store.root
    for number, skill in enumerate(np.repeat(skills, 2), seed):
        subject, group = study.store.subject(f"P{number:03}"), GROUPS[number % 2]
        subject.create()
        if name == "stroke-hand":
            side = "left" if number // 2 % 2 else "right"
            api.SubjectRecord(subject.id, data_dir=root).describe({"affected_side": side})
        study.journal.append(Allocated(subject=subject.id, group=group, design=study.design))
        source = f"sim:skill={skill:.2f},subject={number + 1}"
        api.run_session(protocol, subject.id, source=source, data_dir=root, seed=number)
        subjects[group].append(subject)
    return subjects


def measures(subject: Subject) -> dict[str, float]:
    runs = [subject.open_run(run) for run in subject.runs() if run.summary.accuracy is not None]
    trials = [trial for run in runs for trial in run.trials if trial.score is not None]
    frames = np.concatenate([run.frames() for run in runs])
    control, last = frames[:, Column.CONTROL], runs[0].header.targets[-1].name
    files = [path for path in subject.folder.rglob("*") if path.is_file()]
    on_screen = _of_the_hand if runs[0].summary.task == "hand" else _of_the_cursor
    return {
        "Share of hits": fmean(trial.outcome is Outcome.HIT for trial in trials),
        "Share of hits in the first run": runs[0].summary.accuracy,
        "Size of a trial's score": fmean(abs(trial.score) for trial in trials),
        f"Share of choices of {last}": fmean(trial.result == last for trial in trials),
        **on_screen(runs, frames),
        "Size of the control": np.nanmean(np.abs(control)),
        "Roughness of the control": np.nanmean(np.abs(np.diff(control))),
        "Median latency (ms)": fmean(run.summary.latency_ms.p50 for run in runs),
        "Bytes of the feedback runs": sum(run.path.stat().st_size for run in runs),
        "Bytes of the journal": subject.journal.path.stat().st_size,
        "Bytes of the folder": sum(path.stat().st_size for path in files),
        "Number of files": len(files),
    }


def _of_the_cursor(runs: list[VisibleRun], frames: np.ndarray) -> dict[str, float]:
    return {"Cursor's step": np.nanmean(np.abs(np.diff(frames[:, Column.CURSOR_Y])))}


def _of_the_hand(runs: list[VisibleRun], frames: np.ndarray) -> dict[str, float]:
    def mean(key: str) -> float:
        return fmean(run.summary.metrics[key] for run in runs if key in run.summary.metrics)

    grip, efforts = Grip(HandOptions()), []
    for control in frames[:, Column.CONTROL]:
        grip.follow(None if np.isnan(control) else control)
        efforts.append(grip.effort)
    return {
        "Attempts detected": mean("detected"),
        "Delay to the movement (s)": mean("delay_s"),
        "Movements a minute at rest": mean("false_per_minute"),
        "Share of rest spent moving": mean("closed_at_rest"),
        "Filling of the effort ring": fmean(efforts),
    }


def words(subject: Subject) -> set[bytes]:
    """Return what a text editor shows in any of their files."""
    files = (path for path in subject.folder.rglob("*") if path.is_file())
    return {word for path in files for word in _WORD.findall(path.read_bytes())}


def telling_words(real: list[set[bytes]], sham: list[set[bytes]]) -> set[bytes]:
    """Return those that everyone in one group has, and nobody in the other."""
    return set.intersection(*real) - set.union(*sham) | set.intersection(*sham) - set.union(*real)


def show(groups: dict[str, list[Subject]]) -> None:
    real, sham = ([measures(one) for one in groups[name]] for name in GROUPS)
    for name in real[0]:
        ours, theirs = ([one[name] for one in group] for group in (real, sham))
        test = mannwhitneyu(theirs, ours)
        higher = test.statistic / len(ours) / len(theirs)
        means = f"real {fmean(ours):.6g}, sham {fmean(theirs):.6g}"
        print(f"{name:32} {higher:.2f}  p = {test.pvalue:.3f}  {means}")
    told = telling_words(*([words(one) for one in groups[name]] for name in GROUPS))
    print("Words that tell:", told or "none")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("protocol", choices=("sham-controlled", "stroke-hand"))
    parser.add_argument("--skills", nargs=2, type=float, default=(0, 0.35), metavar=("LOW", "HIGH"))
    parser.add_argument("--seed", type=int, default=0, help="the first subject's number")
    parser.add_argument("--plain", action="store_true", help="with match_hits = false")
    given = parser.parse_args()
    skills = np.linspace(*given.skills, 8)
    with tempfile.TemporaryDirectory() as folder:
        show(run_study(Path(folder), given.protocol, skills, given.seed, plain=given.plain))


if __name__ == "__main__":
    main()
