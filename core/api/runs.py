"""Runs, replays and the demo."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rolandic.core.api.files import opened
from rolandic.core.api.fitting import calibrate_subject
from rolandic.core.calibration.subject_calibration import SavedCalibration
from rolandic.core.errors import InputError, RunError
from rolandic.core.hardware.profiles import resolve_overrides
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.plugins import load_plugins
from rolandic.core.process import execute
from rolandic.core.record import refuse_unknown, settings_checked
from rolandic.core.session.demo import demo_parts
from rolandic.core.session.link import Link, frame_watch, graceful_shutdown
from rolandic.core.session.replay.player import run_replay
from rolandic.core.session.session import Session
from rolandic.core.session.settings import (
    ReplaySettings,
    RunSettings,
    session_settings,
    task_settings,
)
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.tasks.frame import Frame


@settings_checked()
def run(
    source: str | Path | None = None,
    *,
    task: str = "cursor",
    protocol: str | Path | None = None,
    window: bool = False,
    on_frame: Callable[[Frame], None] | None = None,
    **settings: Any,
) -> Summary:
    """Do one run in a session of its own, with the settings of `Session` and of `Session.run`."""
    shared = {name: settings.pop(name) for name in session_settings() if name in settings}
    with Session(source, protocol=protocol, on_frame=on_frame, window=window, **shared) as session:
        given = [name for name, value in settings.items() if value is not None]
        refuse_unknown(given, task_settings(task) | session_settings(), f"The {task} task")
        return session.run(task, **settings)


@settings_checked()
def replay(
    recording: Recording | str | Path,
    *,
    on_frame: Callable[[Frame], None] | None = None,
    **settings: Any,
) -> Summary:
    """Play a recording through the engine. `settings` are the command's, and the task's own."""
    load_plugins(RunSettings().with_session({"plugins": settings.get("plugins")}).plugins)
    is_open = not isinstance(recording, str | Path)
    asked = ReplaySettings(path=opened(recording).path if is_open else recording)
    asked = asked.with_values(settings)
    if is_open and resolve_overrides(asked.profile, asked.overrides) != StreamOverrides():
        raise InputError("This recording has been read. Give its rate, unit or labels to `read`.")
    return run_replay(asked, Link(frame_watch(on_frame)), opened(recording) if is_open else None)


@dataclass(frozen=True)
class Demo:
    """What a simulated subject did. `replay` verifies the cursor's run."""

    calibration: SavedCalibration
    cursor: Summary
    hand_calibration: SavedCalibration
    hand: Summary
    replay: Summary


@settings_checked()
def demo(
    *,
    trials: int = 12,
    seed: int | None = None,
    subject: str | None = None,
    data_dir: str | Path | None = None,
) -> Demo:
    """Have a simulated subject calibrate, play the cursor and the hand, and be replayed."""
    results: dict[str, Any] = {}
    for part in demo_parts(RunSettings(subject=subject, data_dir=data_dir, seed=seed), trials):
        cued = _played(part.cues).recording
        assert cued
        saved = calibrate_subject([cued], subject=subject, data_dir=data_dir)
        results[part.calibration_name] = saved
        results[part.name] = _played(part.play.replace(model=str(saved.model)))
    return Demo(**results, replay=replay(results["cursor"].recording, verify=True))


def _played(settings: RunSettings) -> Summary:
    link = Link()
    with graceful_shutdown(link):
        summary = execute(settings, link)
    if summary.failure or link.stopping:
        raise RunError(summary.failure or "The demo was stopped. What it had recorded is saved.")
    return summary
