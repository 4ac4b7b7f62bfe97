"""The commands that check a rig: `devices`, `doctor`, `impedance`, `bench` and `timing`."""

import signal
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import progress_bar, show_result, warn
from rolandic.core.errors import InputError, RunError

if TYPE_CHECKING:
    pass


_NO_STREAMS = (
    "None. If a sender is running, let it through the firewall, "
    "or list its host under KnownPeers in lsl_api.cfg."
)


def devices(
    wait: Annotated[float, Option(min=0.1, max=60, help="Seconds to look for LSL streams.")] = 1.0,
    data_dir: options.DataDir = None,
    as_json: options.Json = False,
) -> None:
    """List LSL streams, serial ports and amplifier profiles."""
    from rolandic.core.devices.sources.discovery import find_lsl_streams, find_serial_ports
    from rolandic.core.hardware.profiles import list_profiles, load_profile
    from rolandic.core.store.store import Store

    streams, warnings = [], []
    try:
        streams = find_lsl_streams(wait if wait > 0 else 1.0)  # NaN passes the option's limits.
    except InputError as error:
        warnings.append(str(error))
    ports, profiles = find_serial_ports(), list_profiles()
    for path in Store(data_dir).profiles():
        try:
            profiles[str(path)] = load_profile(path)
        except InputError as error:
            warnings.append(str(error))
    fields = {
        "lsl_streams": [
            {
                "name": stream.name,
                "type": stream.type,
                "host": stream.host,
                "source_id": stream.source_id,
                "n_channels": stream.n_channels,
                "sample_rate": stream.rate_hz,
                "role": stream.role,
                "source": stream.spec,
            }
            for stream in streams
        ],
        "serial_ports": [{"port": p.device, "description": p.description} for p in ports],
        "profiles": [
            {"name": name, "description": profile.description, "source": profile.source}
            for name, profile in profiles.items()
        ],
        "warnings": warnings,
    }
    stream_rows = [
        (s.name, s.type, f"{s.n_channels} at {s.rate_hz:g} Hz", s.role, s.host, s.source_id)
        for s in streams
    ]
    heading = ("name", "type", "channels", "holds", "host", "source_id")
    sections = (
        "LSL streams (--source lsl:name=NAME, --cues lsl:name=NAME)",
        _table([heading, *stream_rows]) if streams else f"  {_NO_STREAMS}",
        "\nSerial ports (--port PORT)",
        _table([(port.device, port.description) for port in ports]) or "  None.",
        "\nProfiles (--source NAME, or --profile NAME beside another source)",
        _table([(name, profile.description) for name, profile in profiles.items()]),
    )
    warn(warnings)
    show_result(fields, "\n".join(sections), as_json=as_json)


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def doctor(data_dir: options.DataDir = None, as_json: options.Json = False) -> None:
    """Check liblsl, BrainFlow, Qt, fonts and the data folder, and say how to mend each."""
    from rolandic.core.rig.readiness import check_readiness

    found = check_readiness(data_dir, {"Qt": _qt, "fonts": _fonts})
    lines = (f"{'ok' if c.ok else 'PROBLEM':8}{c.name:13}{c.detail}" for c in found.checks)
    show_result(found.model_dump(mode="json"), "\n".join(lines), as_json=as_json)


def _qt() -> str:
    from rolandic.app.gui.probe import display_problem

    if problem := display_problem():
        raise InputError(problem)
    return "its platform plug-in loads, so a window can open"


def _fonts() -> str:
    from rolandic.app.gui.probe import count_fonts

    count = count_fonts()
    if count is None:
        raise InputError("They cannot be checked until Qt starts. Mend Qt first.")
    if not count:
        raise InputError(
            "Qt finds none, so windows would show no text. Install one "
            "(on Debian or Ubuntu: sudo apt install fonts-dejavu-core)."
        )
    return f"{count} families"


@options.takes_session("port", "profile", "montage", "subject", "data_dir")
def impedance(
    values: options.Values,
    source: Annotated[
        str, Option(metavar="SRC", help="A Cyton's profile, brainflow:cyton or cyton_daisy.")
    ],
    channels: Annotated[
        str | None, Option(metavar="C3,...", help="Only these electrodes. Default: all.")
    ] = None,
    headless: options.Unneeded = False,
    as_json: options.Json = False,
) -> None:
    """Measure each electrode's impedance on an OpenBCI Cyton, with or without its Daisy."""
    from rolandic.core.interrupts import handling_interrupts
    from rolandic.core.rig.impedance import check_impedance

    shared = options.session_of(values | {"source": source})
    # Each acts like Ctrl-C, so that the board is restored.
    with handling_interrupts(signal.default_int_handler), progress_bar() as progress:
        found = check_impedance(
            shared.source,
            subject=shared.subject,
            data_dir=shared.data_dir,
            channels=options.parse_labels(channels),
            progress=progress,
        )
    warn(found.warnings)
    lines = [
        f"{label:6}" + ("  no reading" if kohm is None else f"{kohm:9.1f} kΩ")
        for label, kohm in found.impedance_kohm.items()
    ]
    show_result(
        found.model_dump() | {"warnings": found.warnings}, "\n".join(lines), as_json=as_json
    )


@options.takes_session("profile")
def bench(
    values: options.Values,
    channels: Annotated[
        int | None,
        Option(min=1, max=1024, metavar="N", help="How many. Default: the profile's, or 64."),
    ] = None,
    rate: Annotated[
        float | None,
        Option(min=100, metavar="HZ", help="Samples per second. Default: the profile's, or 500."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Tell whether this computer keeps up with an amplifier."""
    from rolandic.core.rig import bench as benches

    known = options.stream_overrides(values | {"rate_hz": rate})
    count = channels or len(known.montage or ()) or 64
    result = benches.bench(benches.plain_stream(count, known.rate_hz or 500.0))
    verdict = "keeps up with" if result.keeps_up else "is too slow for"
    text = (
        f"This computer {verdict} {result.n_channels} channels at {result.rate_hz:g} Hz.\n"
        f"With AR and FFT of every channel, PLV of every pair and CSP, a hop takes "
        f"{result.hop_us.p50 / 1e3:.2f} ms of its 50 ({result.hop_us.p99 / 1e3:.2f} ms at the 99th "
        f"percentile): {result.real_time_factor:.0f} times faster than real time."
    )
    show_result(result.model_dump(), text, as_json=as_json)


Place = Literal["bottom-left", "bottom-right", "top-left", "top-right", "centre"]


@options.takes_session(*options.READING, "port", "plugins", "data_dir")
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

    result = measure_timing(recording, channel)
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
