"""`rolandic demo`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import say, show_result

if TYPE_CHECKING:
    from collections.abc import Iterator

    from rolandic.app.cli.frontend import Frontend
    from rolandic.core.runs.plan import RunPlan

_FAST_FORWARD = 12
"""In a window, the steps with no feedback to watch run this many times faster."""


def demo(
    trials: Annotated[int, Option(min=1, metavar="N", help="Cursor trials.")] = 12,
    headless: options.Headless = False,
    seed: options.Seed = None,
    speed: options.Speed = None,
    as_json: options.Json = False,
    subject: options.Subject = None,
    data_dir: options.DataDir = None,
) -> None:
    """Watch a simulated subject calibrate, play the cursor and the hand, and be replayed."""
    from rolandic.app.cli.frontend import open_frontend, window_if_possible
    from rolandic.core.runs.plan import RunPlan

    windowed = window_if_possible(headless=headless)
    pace = options.parse_speed(speed, real_time=windowed)
    plan = RunPlan(subject=subject, data_dir=data_dir, seed=seed, speed=pace, watched=windowed)
    fields: dict[str, object] = {}
    with open_frontend(windowed=windowed) as frontend:
        for name, result, text in _steps(frontend, plan, trials):
            fields[name] = result
            say(text + "\n")
            if frontend.closed:
                break
    done = "The demo is over." if "replay" in fields else "The demo was stopped."
    show_result(fields, f"{done} Run `rolandic` to open the application.", as_json=as_json)


def _steps(
    frontend: "Frontend", base: "RunPlan", trials: int
) -> "Iterator[tuple[str, object, str]]":
    from rolandic.app.cli.calibrating import CalibrationJob
    from rolandic.app.cli.scores import check, describe
    from rolandic.core.calibration.calibration import CalibrationSettings
    from rolandic.core.errors import InputError
    from rolandic.core.runs.plan import ReplayPlan
    from rolandic.core.sessions.demo import demo_parts

    fast = base.speed and base.speed * _FAST_FORWARD
    job = CalibrationJob(CalibrationSettings(), base.subject, base.data_dir)
    recordings = []
    for part in demo_parts(base, trials):
        title = f"Calibrating {' against '.join(part.cues.task.classes)}"
        try:
            calibrated = job.on_source(frontend, part.cues.given(speed=fast), title)
        except InputError:
            if frontend.closed:
                return
            raise
        yield part.calibration_name, calibrated.fields(), calibrated.describe()
        plan = part.play.given(model=str(calibrated.saved.model))
        summary = frontend.run(plan, f"Playing the {part.name}")
        check(summary)
        recordings.append(summary.recording)
        yield part.name, summary.model_dump(mode="json"), describe(summary)
    assert recordings[0]
    summary = frontend.run(
        ReplayPlan(path=recordings[0], verify=True, speed=fast), "Replaying the cursor"
    )
    if not frontend.closed:
        check(summary)
    yield "replay", summary.model_dump(mode="json"), describe(summary)
