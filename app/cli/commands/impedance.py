"""`rolandic impedance`."""

import signal
from typing import Annotated

from typer import Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import progress_bar, show_result, warn


def impedance(
    source: Annotated[
        str, Option(metavar="SRC", help="A Cyton's profile, brainflow:cyton or cyton_daisy.")
    ],
    channels: Annotated[
        str | None, Option(metavar="C3,...", help="Only these electrodes. Default: all.")
    ] = None,
    port: options.Port = None,
    profile: options.Profile = None,
    montage: options.Montage = None,
    subject: options.Subject = None,
    data_dir: options.DataDir = None,
    headless: options.Unneeded = False,
    as_json: options.Json = False,
) -> None:
    """Measure each electrode's impedance on an OpenBCI Cyton, with or without its Daisy."""
    from rolandic.core.devices.sources.source import SourceSettings
    from rolandic.core.interrupts import handling_interrupts
    from rolandic.core.rig.impedance import check_impedance

    overrides = options.stream_overrides(None, None, montage)
    # Each acts like Ctrl-C, so that the board is restored.
    with handling_interrupts(signal.default_int_handler), progress_bar() as progress:
        found = check_impedance(
            SourceSettings.from_values(
                spec=source, profile=profile, port=port, overrides=overrides
            ),
            subject=subject,
            data_dir=data_dir,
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
