"""`rolandic demo`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import say, show_result

if TYPE_CHECKING:
    from collections.abc import Iterator

    from rolandic.app.cli.frontend import Frontend
    from rolandic.core.runs.plan import RunPlan

_CALIBRATION_TRIALS = 40
_HAND_TRIALS = 6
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
    from rolandic.core.tasks.settings import TaskSettings

    fast = base.speed and base.speed * _FAST_FORWARD
    job = CalibrationJob(CalibrationSettings(), base.subject, base.data_dir)
    steps = (
        ("cursor", ("left", "right"), TaskSettings(trials=trials)),
        (
            "hand",
            ("rest", "fist"),
            TaskSettings(kind="hand", trials=_HAND_TRIALS, options={"mode": "continuous"}),
        ),
    )
    recordings = []
    for index, (name, classes, task) in enumerate(steps):
        cues = TaskSettings(kind="cue", classes=classes, trials=_CALIBRATION_TRIALS)
        # Each run has its own seed, or it would repeat the signal that its model was fitted on.
        seeds = [None if base.seed is None else 4 * base.seed + 2 * index + n for n in (0, 1)]
        title = f"Calibrating {' against '.join(classes)}"
        try:
            calibrated = job.on_source(
                frontend, base.given(task=cues, speed=fast, seed=seeds[0]), title
            )
        except InputError:
            if frontend.closed:
                return
            raise
        yield (
            "calibration" if index == 0 else "hand_calibration",
            calibrated.fields(),
            calibrated.describe(),
        )
        plan = base.given(task=task, model=str(calibrated.saved.model), seed=seeds[1])
        summary = frontend.run(plan, f"Playing the {name}")
        check(summary)
        recordings.append(summary.recording)
        yield name, summary.model_dump(mode="json"), describe(summary)
    assert recordings[0]
    summary = frontend.run(
        ReplayPlan(path=recordings[0], verify=True, speed=fast), "Replaying the cursor"
    )
    if not frontend.closed:
        check(summary)
    yield "replay", summary.model_dump(mode="json"), describe(summary)
