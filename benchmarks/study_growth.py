"""How a session and a report grow with a study's past: python -m benchmarks.study_growth [SESSIONS]

One simulated sham subject does 100 sessions of one very short run, so that all else stands out.
The recordings that are opened and the functions that are called are counted, beside the time.
"""

import cProfile
import pstats
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from rolandic.core import api
from rolandic.core.session.protocol import SHIPPED
from rolandic.core.store.allocation import Allocated
from rolandic.core.study.study import ProtocolStudy

PROTOCOL = """
version = 2
name = "Many days"
sessions = 1000

[source]
spec = "sim"

[[steps]]
task = "cursor"
model = "model.json"
trials = 2

[groups.real]

[groups.sham]
feedback = "yoked"
donors = ["simulated-donor.xdf"]
"""


class Cost(NamedTuple):
    opened: int
    calls: int
    time_s: float


def cost_of(work: Callable[[], object]) -> Cost:
    profile, started_s = cProfile.Profile(), time.perf_counter()
    profile.runcall(work)
    time_s, stats = time.perf_counter() - started_s, pstats.Stats(profile)
    opened = (n for (_, _, name), (n, *_) in stats.stats.items() if name == "_read_header")
    return Cost(sum(opened), stats.total_calls, time_s)


def begin(folder: Path, model: Path) -> ProtocolStudy:
    shutil.copy(SHIPPED / "simulated-donor.xdf", folder)
    shutil.copy(model, folder / "model.json")
    (folder / "study.toml").write_text(PROTOCOL, "utf-8")
    study = ProtocolStudy(folder / "study.toml", folder / "data")
    study.store.subject("P1").create()
    study.journal.append(Allocated(subject="P1", group="sham", design=study.design))
    return study


def costs_at(study: ProtocolStudy, n_sessions: int) -> dict[str, Cost]:
    """Go on to that session, and return its cost and then the reports'."""

    def session() -> None:
        api.run_session(study.path, "P1", data_dir=study.store.root, seed=1)

    def report(subject: str | None) -> Cost:
        return cost_of(
            lambda: api.report_study(study.path, subject=subject, data_dir=study.store.root)
        )

    while study.next_session("P1") < n_sessions:
        session()
    return {"session": cost_of(session), "study's report": report(None), "subject's": report("P1")}


if __name__ == "__main__":
    last = int(sys.argv[1]) if sys.argv[1:] else 100
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cues = api.run("sim", task="cue", trials=20, data_dir=folder / "pilot", seed=1)
        api.save_model(api.calibrate([cues.recording], decoder="csp").model, folder / "pilot.json")
        study = begin(folder, folder / "pilot.json")
        costs_at(study, 1)  # Imports and compiles.
        few, many = costs_at(study, max(last // 10, 2)), costs_at(study, last)
        for what in few:
            ratios = (
                f"{b / a:.1f} times the {n}"
                for n, a, b in zip(Cost._fields, few[what], many[what], strict=True)
            )
            print(f"{what}, at {last} sessions against a tenth of them:", ", ".join(ratios))
            print(f"  {few[what]} and {many[what]}")
