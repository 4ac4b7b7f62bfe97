"""A small sham-controlled trial on the simulator, in which only the real group has any skill."""

import csv
import shutil
import tomllib

from rolandic.core import api
from rolandic.core.store.allocation import Allocated
from rolandic.core.store.entries import StepEnded
from rolandic.core.study.study import ProtocolStudy

SUBJECTS = [f"P{n}" for n in range(1, 9)]
_QUICK = "ready_s = 1\ncue_s = 0.7\nfeedback_s = 1.3\nresult_s = 0\nblank_s = 0.7"
PROTOCOL = f"""
version = 2
name = "=A <b>trial</b>"

[source]
spec = "sim"
profile = "openbci-cyton-motor"

[[steps]]
task = "cursor"
title = "Training"
model = "model.json"
trials = 6
{_QUICK}

[[steps]]
task = "cursor"
title = "Transfer"
feedback = false
model = "model.json"
trials = 12
{_QUICK}

[[steps]]
task = "questionnaire"
questions = [
    {{ name = "guess", text = "Which?", kind = "guess" }},
    {{ name = "strategy", text = "How?", kind = "text" }},
]

[groups.real]

[groups.sham]
feedback = "yoked"
donors = ["donor.xdf"]

[outcome]
step = "Transfer"
"""


def run_trial(folder):
    """Return the protocol's file. The data folder is beside it. Everyone guesses "real"."""
    path, data_dir = folder / "trial.toml", folder / "data"
    path.write_text(PROTOCOL)
    pilot = {"profile": "openbci-cyton-motor", "data_dir": folder / "pilot", "seed": 1}
    pilot |= tomllib.loads(_QUICK)
    cues = api.run("sim:skill=1", task="cue", trials=30, **pilot)
    model = api.calibrate([cues.recording], decoder="csp").model
    api.save_model(model, folder / "model.json")
    api.run("sim:skill=1", model=model, trials=12, out=folder / "donor.xdf", **pilot)
    study = ProtocolStudy(path, data_dir)
    for number, subject in enumerate(SUBJECTS):
        group = ("real", "sham")[number % 2]
        study.store.subject(subject).create()
        study.journal.append(Allocated(subject=subject, group=group, design=study.protocol.design))
        source = f"sim:skill={int(group == 'real')}"
        api.run_session(path, subject, source=source, data_dir=data_dir, seed=1)
        answers = {"guess": "real", "strategy": "=HYPERLINK(1)"}
        ending = StepEnded(
            study=study.protocol.name, session=1, step=2, status="done", answers=answers
        )
        study.store.subject(subject).journal.append(ending)
    return path


def copy_of(protocol, folder):
    shutil.copytree(protocol.parent, folder, dirs_exist_ok=True)
    return ProtocolStudy(folder / protocol.name, folder / "data")


def rows_of(table, delimiter=","):
    with open(table, encoding="utf-8-sig", newline="") as file:  # noqa: PTH123
        return list(csv.DictReader(file, delimiter=delimiter))
