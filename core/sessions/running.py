"""Carrying out a plan in this process."""

from collections.abc import Iterator
from contextlib import closing

from rolandic.core.errors import InputError
from rolandic.core.files import check_new
from rolandic.core.plugins import load_plugins
from rolandic.core.recordings.run_file.summary import Summary
from rolandic.core.runs.link import Link
from rolandic.core.runs.plan import ReplayPlan, RunPlan
from rolandic.core.runs.replay.player import run_replay
from rolandic.core.runs.updates import NextRun, RunFinished, SessionBreak, Watch
from rolandic.core.sessions.following import ProtocolSession
from rolandic.core.sessions.session import Session
from rolandic.core.sessions.steps import ProtocolPlan, SessionPlan, Step
from rolandic.core.sessions.study import ProtocolStudy
from rolandic.core.tasks.alert import AlertKind

_REVERSED = "The remaining runs were not played, as this one was reversed. Mend the cause first."


def execute(plan: RunPlan | SessionPlan | ReplayPlan, watch: Watch | None = None) -> Summary:
    """Run or replay to the end, and return the summary of the last run."""
    return execute_linked(plan, Link(watch))


def follow_protocol(plan: ProtocolPlan, link: Link) -> int:
    """Do what is left of a subject's session, and return its number."""
    load_plugins(plan.plugins)
    with closing(Session(link)) as session:
        study = ProtocolStudy(plan.protocol, plan.data_dir)
        study.admit(plan.subject)
        with study.store.subject(plan.subject).in_session():
            following = ProtocolSession(plan, study, session)
            following.follow()
    return following.number


def execute_linked(plan: RunPlan | SessionPlan | ReplayPlan, link: Link) -> Summary:
    if isinstance(plan, ReplayPlan):
        load_plugins(plan.plugins)
        return run_replay(plan, link)
    if isinstance(plan, RunPlan):
        plan = SessionPlan(steps=[Step(plan=plan)])
    for step in plan.steps:
        if step.plan.armed and step.runs > 1:
            raise InputError("--arm is for one run. Leave out --runs, or arm each in the window.")
        for number in range(1, step.runs + 1) if step.runs > 1 else ():
            if out := step.plan.numbered(number).out:
                check_new(out)
    with closing(Session(link)) as session:
        return list(_runs(plan, session))[-1]


def _runs(plan: SessionPlan, session: Session) -> Iterator[Summary]:
    """Go through the steps, until a run fails or is stopped."""
    link = session.link
    break_s: float | None = 0.0
    for step in plan.steps:
        settings, after = step.plan, None
        for number in range(1, step.runs + 1):
            if break_s != 0:
                link.watch(SessionBreak(number, step.runs, break_s))
                settings = settings.adjusted(session.take_break(settings, break_s))
                link.orders.clear()
                if link.stopping:
                    return
            this_run = settings.numbered(number) if step.runs > 1 else settings
            link.watch(NextRun(number, step.runs, this_run))
            result = session.run(this_run, after)
            summary = result.summary
            reversed_ = any(alert.kind is AlertKind.REVERSED for alert in summary.alerts)
            if reversed_ and not settings.watched and number < step.runs:
                summary = summary.given(failure=summary.failure or _REVERSED)
            link.watch(RunFinished(summary))
            yield summary
            if summary.failure or link.stopping:
                return
            after = result.continuation
            settings, break_s = settings.adjusted(result.adjustments), step.break_s
            if reversed_ and settings.watched:
                break_s = None
