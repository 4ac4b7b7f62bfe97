"""A trial with no EEG, whose patients go through the real journals in no time."""

from rolandic.core import api
from rolandic.core.store.entries import ProtocolFollowed, StepEnded
from rolandic.core.study.study import ProtocolStudy


def enrol(path, subject, side="left"):
    """Return the group, which only the simulation may know."""
    api.SubjectRecord(subject).describe({"affected_side": side})
    study = ProtocolStudy(path)
    group = study.enrol(subject, simulated=True)
    study.record_protocol()
    return group


def answer(path, subject, session, **answers):
    study = ProtocolStudy(path)
    protocol, journal = study.protocol, study.store.subject(subject).journal
    where = {"study": protocol.name, "session": session}
    steps = [(step.task, step.title, 0) for step in protocol.steps]
    edits = study.record_protocol()
    dumped = protocol.model_dump(mode="json")
    journal.append(ProtocolFollowed(**where, protocol=dumped, steps=steps, edits=edits))
    journal.append(StepEnded(**where, step=0, status="done", answers=answers))


def score(path, subject, visit, arm, **more):
    return api.assess(path, subject, visit, {"arm": arm}, by="AB", **more)


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
