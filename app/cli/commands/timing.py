"""`rolandic timing`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import show_result, warn
from rolandic.core.errors import RunError

if TYPE_CHECKING:
    from rolandic.core.setting import Setting

Place = Literal["bottom-left", "bottom-right", "top-left", "top-right", "centre"]


def _settings() -> "dict[str, Setting]":
    from rolandic.core.session.settings import session_settings

    names = "profile", "port", "rate_hz", "unit", "montage", "plugins", "data_dir"
    return {name: session_settings()[name] for name in names}


@options.takes(_settings)
def timing(
    values: options.Values,
    source: Annotated[str, Option(help="The amplifier, or an earlier timing run to read again.")],
    channel: Annotated[str, Option(metavar="NAME", help="The photodiode's, of any kind.")],
    flashes: Annotated[int, Option(min=5, max=10_000, metavar="N", help="How many.")] = 30,
    place: Annotated[Place, Option(help="Where the patch is on the screen.")] = "bottom-left",
    wait: Annotated[
        float, Option(min=1, max=600, help="Seconds in which to place the photodiode.")
    ] = 10,
    out: Annotated[Path | None, Option(help="The recording. Default: in the data folder.")] = None,
    as_json: options.Json = False,
) -> None:
    """Flash a patch for a photodiode, and give the delay and jitter from sample to light."""
    from rolandic.app.cli.frontend import open_frontend, wants_window
    from rolandic.core.analysis.timing import measure_timing
    from rolandic.core.devices.sources.registry import check_source, is_simulated
    from rolandic.core.io.run_file.run_reader import open_run
    from rolandic.core.session.protocol_steps import lone_step
    from rolandic.core.tasks.shipped.timing import no_photodiode

    recording = Path(source.removeprefix("file:"))
    if not (recording.suffix and recording.is_file()):
        shared = options.session_of(values | {"source": source}, windowed=True)
        own = {"trials": flashes, "channel": channel, "place": place, "ready_s": wait}
        settings = lone_step("timing", shared, own | {"out": out, "sounds": False})
        if is_simulated(settings.source):
            raise no_photodiode(source)
        check_source(settings.source)
        with open_frontend(windowed=wants_window(headless=False)) as frontend:
            summary = frontend.run(settings)
        if summary.failure or not summary.recording:
            raise RunError(summary.failure)
        recording = summary.recording

    result = measure_timing(open_run(recording), channel)
    delay = result.delay_ms
    lines = [
        f"From a sample to light at the {result.place} of the screen: {delay.mean:.1f} ms, with a "
        f"jitter (SD) of {result.jitter_ms:.1f} ms.",
        f"{result.channel} saw {result.flashes - result.missed} of {result.flashes} flashes, from "
        f"{delay.min:.1f} to {delay.max:.1f} ms (median {delay.median:.1f}). A sample lasts "
        f"{result.resolution_ms:.1f} ms.",
    ]
    if result.drawing_ms is not None:
        lines.append(
            f"Rolandic usually took {result.drawing_ms:.1f} ms from a sample's arrival to its "
            "painting. The rest is the amplifier's, its link's and the display's."
        )
    warn(result.warnings)
    text = "\n".join([*lines, f"Recording: {result.recording}"])
    show_result(result.model_dump(mode="json"), text, as_json=as_json)
