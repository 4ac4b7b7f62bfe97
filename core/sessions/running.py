"""Carrying out a plan in this process."""

from collections.abc import Callable

from rolandic.core.plugins import load_plugins
from rolandic.core.recordings.run_file.summary import Summary
from rolandic.core.runs.link import Link
from rolandic.core.runs.live import run_live
from rolandic.core.runs.plan import ReplayPlan, RunPlan
from rolandic.core.runs.replay.player import run_replay
from rolandic.core.runs.updates import Update


def execute(plan: RunPlan | ReplayPlan, watch: Callable[[Update], None] | None = None) -> Summary:
    """Run or replay to the end. Bad input is refused before anything is written."""
    return execute_linked(plan, Link(watch))


def execute_linked(plan: RunPlan | ReplayPlan, link: Link) -> Summary:
    load_plugins(plan.plugins)
    return run_live(plan, link) if isinstance(plan, RunPlan) else run_replay(plan, link)
