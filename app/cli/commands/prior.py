"""`rolandic prior`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import progress_bar, show_result, warn


def prior(
    files: Annotated[list[Path], Argument(help="Cued recordings of several people, or folders.")],
    out: Annotated[Path, Option(help="The prior file to write.")] = Path("prior.json"),
    classes: options.Classes = None,
    interval: options.Interval = None,
    subject_pattern: Annotated[
        str | None, Option(metavar="REGEX", help="Finds the subject in each file's name.")
    ] = None,
    credit: Annotated[str, Option(help="Whose data this is; kept in the file.")] = "",
    profile: options.Profile = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    montage: options.Montage = None,
    as_json: options.Json = False,
) -> None:
    """Learn from several people what a new person's decoder can start from."""
    from rolandic.core.calibration.population import build_prior
    from rolandic.core.decoding.prior.prior import save_prior
    from rolandic.core.files import check_new
    from rolandic.core.io.grouping import group_by_subject

    check_new(out)
    found = group_by_subject(files, subject_pattern)
    with progress_bar() as progress:
        learnt, subjects, warnings = build_prior(
            found,
            classes,
            interval_s=options.parse_interval(interval),
            overrides=options.stream_overrides(rate, unit, montage, profile),
            credit=credit,
            progress=progress,
        )
    save_prior(learnt, out)
    warn(warnings)
    low_hz, high_hz = learnt.band_hz
    show_result(
        {
            "prior": out,
            "subjects": subjects,
            "classes": learnt.classes,
            "channels": learnt.channels,
            "band_hz": learnt.band_hz,
            "warnings": warnings,
        },
        f"Learnt {' against '.join(learnt.classes)} from {', '.join(subjects)}: "
        f"{len(learnt.channels)} electrodes, {low_hz:g} to {high_hz:g} Hz.\n"
        f"Use it with --prior {out}",
        as_json=as_json,
    )
