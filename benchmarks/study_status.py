"""How soon a large study answers: python -m benchmarks.study_status

One simulated subject does the first session of `ten-days`. Its journal and recordings then
stand in for those of 60 subjects with ten sessions each.
"""

import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from rolandic.core import api
from rolandic.core.session.protocol import SHIPPED
from rolandic.core.store.entries import ProtocolFollowed, RunRecorded, StepEntry
from rolandic.core.study.study import ProtocolStudy

N_SUBJECTS = 60


def fill(folder: Path) -> ProtocolStudy:
    text = (SHIPPED / "ten-days.toml").read_text("utf-8")
    protocol = folder / "study.toml"
    protocol.write_text(re.sub(r"(?m)^sessions = \[.*", "", text), "utf-8")  # Every day is alike.
    api.run_session(protocol, "P00", data_dir=folder / "first", seed=1)
    first = ProtocolStudy(protocol, folder / "first").store.subject("P00")
    day = [e for e in first.journal.read() if isinstance(e, ProtocolFollowed | StepEntry)]
    study = ProtocolStudy(protocol, folder / "all")
    for number in range(1, N_SUBJECTS + 1):
        subject = study.store.subject(f"P{number:02}")
        study.enrol(subject.id)
        shutil.copytree(first.folder / "models", subject.folder / "models", copy_function=os.link)
        lines = []
        for session in range(1, study.protocol.sessions + 1):
            (subject.folder / f"day-{session}").mkdir()
            for entry in day:
                changes: dict[str, object] = {"session": session}
                if isinstance(entry, RunRecorded):
                    changes["path"] = path = f"day-{session}/{Path(entry.path).name}"
                    if entry.complete:
                        os.link(first.folder / entry.path, subject.folder / path)
                lines.append(entry.model_copy(update=changes).model_dump_json() + "\n")
        with subject.journal.path.open("a", encoding="utf-8") as journal:
            journal.writelines(lines)
    return study


def median_s(work: Callable[[], object]) -> float:
    times_s = []
    for _ in range(5):
        started_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - started_s)
    return statistics.median(times_s)


def command_s(*arguments: object) -> float:
    command = [sys.executable, "-m", "rolandic.app", "protocol", *map(str, arguments)]
    return median_s(lambda: subprocess.run(command, check=True, capture_output=True))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        study = fill(Path(folder))
        done = [one.sessions_done for one in study.participants()]
        print(f"{len(done)} subjects, {sum(done)} sessions")
        full_s = command_s("status", study.path, "--data-dir", study.store.root)
        empty_s = command_s("status", study.path, "--data-dir", Path(folder, "empty"))
        print(f"protocol status: {full_s:.2f} s, {full_s / empty_s:.2f} times an empty study's")
        print(f"The console's list of everyone: {median_s(study.participants):.3f} s")
        print(f"Choosing a subject: {median_s(lambda: study.state('P30')):.3f} s")
        print(f"Their History: {median_s(study.store.subject('P30').runs):.2f} s")
