"""Studies that follow a protocol."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.api.files import as_path, as_text, stream_overrides
from rolandic.core.api.runs import frame_link, stopping_in_good_order
from rolandic.core.plugins import load_plugins
from rolandic.core.record import settings_checked
from rolandic.core.sessions.checking import ProtocolCheck
from rolandic.core.sessions.protocol import copy_shipped
from rolandic.core.sessions.running import follow_protocol
from rolandic.core.sessions.steps import ProtocolPlan
from rolandic.core.sessions.study import ProtocolStudy
from rolandic.core.sessions.summary import (
    SessionSummary,
    StudyStatus,
    status_of,
    summarise_session,
)
from rolandic.core.tasks.frame import Frame


def new_protocol(name: str, out: str | Path = ".") -> Path:
    """Copy a shipped protocol and its donors into a folder, and return the copy's path."""
    return copy_shipped(name, Path(out))


def check_protocol(protocol: str | Path) -> ProtocolCheck:
    """Return a protocol's `mistakes`, `warnings` and `lengths_s`."""
    return open_study(protocol, None).check()


@settings_checked()
def run_session(
    protocol: str | Path,
    subject: str,
    *,
    source: str | Path | None = None,
    profile: str | None = None,
    port: str | None = None,
    cues: str | None = None,
    streams: Sequence[str] | None = None,
    data_dir: str | Path | None = None,
    seed: int | None = None,
    speed: float | None = None,
    on_frame: Callable[[Frame], None] | None = None,
    **reading: Any,
) -> SessionSummary:
    """Do a subject's next session, as `rolandic session --headless` does, but draw no report."""
    plan = ProtocolPlan(
        protocol=protocol,
        subject=subject,
        source=SourceSettings.of_given(
            spec=as_text(source),
            profile=profile,
            port=port,
            cues=cues,
            streams=streams,
            overrides=stream_overrides(**reading),
        ),
        data_dir=data_dir,
        seed=seed,
        speed=speed,
    )
    link = frame_link(on_frame)
    with stopping_in_good_order(link):
        number = follow_protocol(plan, link)
    return summarise_session(open_study(protocol, data_dir), subject, number)


def study_status(protocol: str | Path, *, data_dir: str | Path | None = None) -> StudyStatus:
    return status_of(open_study(protocol, data_dir))


def unblind(
    protocol: str | Path,
    *,
    subject: str | None = None,
    reason: str = "",
    data_dir: str | Path | None = None,
) -> StudyStatus:
    """Let one subject's group be known, or everyone's. It is logged, and cannot be undone."""
    study = open_study(protocol, data_dir)
    study.unblind(subject, reason)
    return status_of(study)


def open_study(protocol: str | Path, data_dir: str | Path | None) -> ProtocolStudy:
    load_plugins()
    return ProtocolStudy(Path(protocol), as_path(data_dir))
