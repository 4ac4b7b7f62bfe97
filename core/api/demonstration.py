"""The demo, with no window."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rolandic.core.api.fitting import calibrate_subject
from rolandic.core.api.runs import replay
from rolandic.core.calibration.subject_calibration import SavedCalibration
from rolandic.core.errors import RunError
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.process import execute
from rolandic.core.record import settings_checked
from rolandic.core.session.demo import demo_parts
from rolandic.core.session.link import Link, stopping_in_good_order
from rolandic.core.session.settings import RunSettings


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
    with stopping_in_good_order(link):
        summary = execute(settings, link)
    if summary.failure or link.stopping:
        raise RunError(summary.failure or "The demo was stopped. What it had recorded is saved.")
    return summary
