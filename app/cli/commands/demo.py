"""`rolandic demo`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import say, show_result

if TYPE_CHECKING:
    from collections.abc import Iterator

    from rolandic.app.cli.frontend import Frontend
    from rolandic.core.session.settings import RunSettings

_FAST_FORWARD = 12
"""In a window, the steps with no feedback to watch run this many times faster."""


@options.takes_session("seed", "speed", "subject", "data_dir")
def demo(
    values: options.Values,
    trials: Annotated[int, Option(min=1, metavar="N", help="Cursor trials.")] = 12,
    headless: options.Headless = False,
    as_json: options.Json = False,
) -> None:
    """Watch a simulated subject calibrate, play the cursor and the hand, and be replayed."""
    from rolandic.app.cli.frontend import open_frontend, window_if_possible

    windowed = window_if_possible(headless=headless)
    settings = options.session_of(values, windowed=windowed)
    fields: dict[str, object] = {}
    with open_frontend(windowed=windowed) as frontend:
        for name, result, text in _steps(frontend, settings, trials):
            fields[name] = result
            say(text + "\n")
            if frontend.closed:
                break
    done = "The demo is over." if "replay" in fields else "The demo was stopped."
    show_result(fields, f"{done} Run `rolandic` to open the application.", as_json=as_json)


def _steps(
    frontend: "Frontend", base: "RunSettings", trials: int
) -> "Iterator[tuple[str, object, str]]":
    from rolandic.app.cli.calibrating import CalibrationJob
    from rolandic.app.cli.scores import check, describe
    from rolandic.core.errors import InputError
    from rolandic.core.session.demo import demo_parts
    from rolandic.core.session.settings import ReplaySettings

    fast = base.speed and base.speed * _FAST_FORWARD
    recordings = []
    for part in demo_parts(base, trials):
        title = f"Calibrating {' against '.join(part.cues.task.classes)}"
        try:
            calibrated = CalibrationJob(part.cues.replace(speed=fast)).on_source(frontend, title)
        except InputError:
            if frontend.closed:
                return
            raise
        yield part.calibration_name, calibrated.fields(), calibrated.describe()
        settings = part.play.replace(model=str(calibrated.saved.model))
        summary = frontend.run(settings, f"Playing the {part.name}")
        check(summary)
        recordings.append(summary.recording)
        yield part.name, summary.model_dump(mode="json"), describe(summary)
    assert recordings[0]
    summary = frontend.run(
        ReplaySettings(path=recordings[0], verify=True, speed=fast), "Replaying the cursor"
    )
    if not frontend.closed:
        check(summary)
    yield "replay", summary.model_dump(mode="json"), describe(summary)
