"""Studies that follow a protocol."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from rolandic.core.api.files import as_path
from rolandic.core.plugins import load_plugins
from rolandic.core.record import settings_checked
from rolandic.core.session.link import Link, frame_watch, stopping_in_good_order
from rolandic.core.session.protocol import copy_shipped
from rolandic.core.session.settings import RunSettings, StudySettings
from rolandic.core.study.checking import ProtocolCheck
from rolandic.core.study.following import follow_protocol
from rolandic.core.study.study import ProtocolStudy
from rolandic.core.study.summary import (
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
    on_frame: Callable[[Frame], None] | None = None,
    **settings: Any,
) -> SessionSummary:
    """Do a subject's next session, as `rolandic session --headless` does, but draw no report.

    `settings` are those of a `Session`.
    """
    shared = RunSettings().with_session({"subject": subject, **settings})
    link = Link(frame_watch(on_frame))
    with stopping_in_good_order(link):
        number = follow_protocol(StudySettings(protocol=protocol, shared=shared), link)
    return summarise_session(open_study(protocol, shared.data_dir), subject, number)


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
