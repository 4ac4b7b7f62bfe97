"""`rolandic devices`: what there is to connect to."""

from collections.abc import Sequence
from typing import Annotated

from typer import Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import show_result, warn
from rolandic.core.errors import InputError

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
