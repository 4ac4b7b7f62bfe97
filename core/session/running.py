"""Carrying out a plan in this process."""

from collections.abc import Callable

from rolandic.core.session.link import Link
from rolandic.core.session.live import run_live
from rolandic.core.session.plan import ReplayPlan, RunPlan
from rolandic.core.session.plugins import load_plugins
from rolandic.core.session.replay import run_replay
from rolandic.core.session.summary import Summary
from rolandic.core.session.updates import Update


def execute(plan: RunPlan | ReplayPlan, watch: Callable[[Update], None] | None = None) -> Summary:
    """Run or replay to the end. Bad input is refused before anything is written."""
    return execute_linked(plan, Link(watch))


def execute_linked(plan: RunPlan | ReplayPlan, link: Link) -> Summary:
    load_plugins(plan.plugins)
    return run_live(plan, link) if isinstance(plan, RunPlan) else run_replay(plan, link)
