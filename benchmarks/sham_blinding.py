"""Can an operator sort poor performers into groups? python -m benchmarks.sham_blinding [plain]

Sixteen simulated subjects of little skill do the first session of `sham-controlled`, whose donor is
skilled. Each measure that an operator can see is given as the chance that it is higher for a sham
subject than for a real one (0.5 sorts nothing), with the p of Mann and Whitney's test.
"""

import re
import sys
import tempfile
from pathlib import Path
from statistics import fmean

import numpy as np
from scipy.stats import mannwhitneyu

from rolandic.core import api
from rolandic.core.session.protocol import copy_shipped
from rolandic.core.store.allocation import Allocated
from rolandic.core.store.store import Subject
from rolandic.core.study.study import ProtocolStudy
from rolandic.core.tasks.frame import Outcome

SKILLS = np.linspace(0, 0.35, 8)
"""Each group has one subject of each. Every subject has their own head and noise."""
GROUPS = "real", "sham"
_WORD = re.compile(rb'(?<=[ ">])[A-Za-z][a-z_]{3,}(?=[ "<.,:])')
"""Not letters amid Base64 or numbers, some of which would sort any two groups by chance."""


def run_study(folder: Path, *, plain: bool) -> dict[str, list[Subject]]:
    protocol = copy_shipped("sham-controlled", folder)
    text = protocol.read_text("utf-8").replace('[[steps]]\ntask = "signal-check"\n', "")
    text = text.replace('[[steps]]\ntask = "rest"\nduration_s = 60\n', "")
    text = text.replace('"yoked"', '"yoked"' + "\nmatch_hits = false" * plain)
    protocol.write_text(text, "utf-8")
    study, subjects = ProtocolStudy(protocol, folder / "data"), {name: [] for name in GROUPS}
    for number, skill in enumerate(np.repeat(SKILLS, 2)):
        subject, group = study.store.subject(f"P{number:02}"), GROUPS[number % 2]
        subject.create()
        study.journal.append(Allocated(subject=subject.id, group=group, design=study.design))
        source = f"sim:skill={skill:.2f},subject={number + 1}"
        api.run_session(protocol, subject.id, source=source, data_dir=study.store.root, seed=number)
        subjects[group].append(subject)
    return subjects


def measures(subject: Subject) -> dict[str, float]:
    stored = [run for run in subject.runs() if run.summary.accuracy is not None]
    runs = [subject.open_run(run) for run in stored]
    trials = [trial for run in runs for trial in run.trials if trial.score is not None]
    hits = [trial.outcome is Outcome.HIT for trial in trials]
    control = np.concatenate([run.frames()[:, -1] for run in runs])
    files = [path for path in subject.folder.rglob("*") if path.is_file()]
    return {
        "Share of hits": fmean(hits),
        "Share of hits in the first run": stored[0].summary.accuracy,
        "Size of a trial's score": fmean(abs(trial.score) for trial in trials),
        "Share of choices to the right": fmean(trial.result == "right" for trial in trials),
        "Size of the control": np.nanmean(np.abs(control)),
        "Roughness of the control": np.nanmean(np.abs(np.diff(control))),
        "Bytes of the feedback runs": sum(run.path.stat().st_size for run in runs),
        "Bytes of the journal": subject.journal.path.stat().st_size,
        "Bytes of the folder": sum(path.stat().st_size for path in files),
        "Number of files": len(files),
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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        show(run_study(Path(folder), plain="plain" in sys.argv[1:]))
