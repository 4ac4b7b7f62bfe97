"""`rolandic export`."""

from pathlib import Path
from typing import Annotated

import typer

from rolandic.app.cli import options
from rolandic.app.cli.terminal import progress_bar, show_result, warn


def export(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="FILE|FOLDER...", help="Recordings, or the whole data folder."),
    ],
    to: Annotated[str, typer.Option(metavar="bids|edf|fif", help="The format to write.")],
    out: Annotated[Path, typer.Option(help="A new file, or a new folder for BIDS or several.")],
    subject: Annotated[
        str | None, typer.Option(metavar="ID", help="Whose they are, if not what their names say.")
    ] = None,
    profile: options.Profile = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    montage: options.Montage = None,
    as_json: options.Json = False,
) -> None:
    """Write recordings, with their events, as BIDS, EDF or FIF."""
    from rolandic.core.analysis.export import export_recordings

    overrides = options.stream_overrides(rate, unit, montage, profile)
    with progress_bar() as progress:
        done = export_recordings(
            sources, to, out, overrides=overrides, subject=subject, progress=progress
        )
    warn(done.warnings)
    count = f"{len(done.files)} recordings" if len(done.files) > 1 else "1 recording"
    table = f"\nThe table of trials is {done.trials}" if done.trials else ""
    show_result(done.model_dump(), f"Wrote {count} to {done.out}{table}", as_json=as_json)
