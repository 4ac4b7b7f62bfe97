"""`rolandic info`."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rolandic.app.cli import options
from rolandic.app.cli.terminal import show_result, warn

if TYPE_CHECKING:
    from rolandic.core.io.overview import RecordingOverview

_MOST_EVENTS = 30


def info(
    file: Annotated[Path, typer.Argument(help="A recording of any format.")],
    profile: options.Profile = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    montage: options.Montage = None,
    as_json: options.Json = False,
) -> None:
    """Show a recording's rate, length, channels, amplitudes and markers."""
    from rolandic.core.io.overview import overview_of
    from rolandic.core.io.readers import open_recording

    overrides = options.stream_overrides(rate, unit, montage, profile)
    overview = overview_of(open_recording(file, overrides))
    warn(overview.warnings)
    show_result(overview.model_dump(), _in_words(overview), as_json=as_json)


def _in_words(overview: "RecordingOverview") -> str:
    rate = f"{overview.sample_rate:g} Hz"
    if overview.measured_rate and abs(overview.measured_rate / overview.sample_rate - 1) > 1e-5:
        rate += f" ({overview.measured_rate:.3f} Hz by its timestamps)"
    amplitudes = zip(overview.channels, overview.std_uv, strict=True)
    events = [f"{label} × {count}" for label, count in overview.events.items()]
    if len(events) > _MOST_EVENTS:
        events[_MOST_EVENTS:] = [f"and {len(events) - _MOST_EVENTS} more labels"]
    rows = {
        "Format": [overview.format + (", simulated" if overview.simulated else "")],
        "Rate": [rate],
        "Length": [f"{overview.duration_s:.1f} s", f"{overview.n_samples:,} samples"],
        "Signal": [f"{len(overview.channels)} channels"],
        "SD in µV": [f"{c} {'none' if sd is None else f'{sd:.1f}'}" for c, sd in amplitudes],
        "Other": [f"{label} ({kind})" for label, kind in overview.other_channels.items()],
        "Markers": events or ["none"],
    }
    return "\n".join(_row(name, items) for name, items in rows.items() if items)


def _row(name: str, items: list[str]) -> str:
    """Wrap a list between its items only."""
    text = ", ".join(item.replace(" ", "\xa0") for item in items)
    wrapper = textwrap.TextWrapper(100, f"{name:10}", " " * 10, break_on_hyphens=False)
    return wrapper.fill(text).replace("\xa0", " ")
