"""The commands that read recordings: `info`, `report`, `export`, `features` and `prior`."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import progress_bar, show_result, warn

if TYPE_CHECKING:
    from rolandic.core.io.recording import RecordingOverview


_MOST_EVENTS = 30


@options.takes_session(*options.READING)
def info(
    values: options.Values,
    file: Annotated[
        Path, typer.Argument(help="A recording of any format, or a folder for each class.")
    ],
    as_json: options.Json = False,
) -> None:
    """Show a recording's rate, length, channels, amplitudes and markers."""
    from rolandic.core.io.readers import open_recording
    from rolandic.core.io.recording import overview_of

    overrides = options.stream_overrides(values)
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
    lines = [_row(name, items) for name, items in rows.items() if items]
    for stream in overview.other_streams:
        rate = f"{stream.sample_rate:g} Hz" if stream.sample_rate else "irregular"
        facts = [f"{stream.name} ({stream.type or 'no type'})", rate]
        facts += f"{stream.n_samples:,} samples of {stream.value_type}", *stream.channels
        lines.append(_row("Stream", facts))
    return "\n".join(lines)


def _row(name: str, items: list[str]) -> str:
    """Wrap a list between its items only."""
    text = ", ".join(item.replace(" ", "\xa0") for item in items)
    wrapper = textwrap.TextWrapper(100, f"{name:10}", " " * 10, break_on_hyphens=False)
    return wrapper.fill(text).replace("\xa0", " ")


@options.takes_session(*options.READING)
def report(
    values: options.Values,
    file: Annotated[Path, Argument(help="A run, a cued recording, a model or a subject's folder.")],
    out: Annotated[
        Path | None,
        Option(
            metavar="PAGE.html",
            help="Default: beside one of Rolandic's recordings, and else in the data folder.",
        ),
    ] = None,
    classes: options.Classes = None,
    plugins: options.Plugins = None,
    as_json: options.Json = False,
    data_dir: options.DataDir = None,
) -> None:
    """Write an HTML page about a run, a subject, or how well a recording's classes differ."""
    from rolandic.core.plugins import load_plugins
    from rolandic.core.reports.any_file import report_on

    load_plugins(plugins or ())
    overrides = options.stream_overrides(values)
    with progress_bar() as progress:
        made = report_on(
            file, out, classes=classes, overrides=overrides, data_dir=data_dir, progress=progress
        )
    warn(made.warnings)
    fields = {"report": made.path, "kind": made.kind, "warnings": made.warnings}
    show_result(fields, f"Report: {made.path}", as_json=as_json)


@options.takes_session(*options.READING)
def export(
    values: options.Values,
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="FILE|FOLDER...", help="Recordings, or the whole data folder."),
    ],
    to: Annotated[str, typer.Option(metavar="bids|edf|fif", help="The format to write.")],
    out: Annotated[Path, typer.Option(help="A new file, or a new folder for BIDS or several.")],
    subject: Annotated[
        str | None, typer.Option(metavar="ID", help="Whose they are, if not what their names say.")
    ] = None,
    shift_dates: options.ShiftDates = True,
    free_text: options.FreeText = False,
    withdrawn: options.Withdrawn = False,
    as_json: options.Json = False,
) -> None:
    """Write recordings, with their events, as BIDS, EDF or FIF."""
    from rolandic.core.analysis.export import export_recordings
    from rolandic.core.analysis.redaction import Redaction

    overrides = options.stream_overrides(values)
    with progress_bar() as progress:
        done = export_recordings(
            sources,
            to,
            out,
            overrides=overrides,
            subject=subject,
            redaction=Redaction(shift_dates, free_text, withdrawn),
            progress=progress,
        )
    warn(done.warnings)
    count = f"{len(done.files)} recordings" if len(done.files) > 1 else "1 recording"
    table = f"\nThe table of trials is {done.trials}" if done.trials else ""
    show_result(done.model_dump(), f"Wrote {count} to {done.out}{table}", as_json=as_json)


@options.takes_session(*options.READING)
def features(
    values: options.Values,
    file: Annotated[Path, Argument(help="A recording of any readable format.")],
    feature: Annotated[
        str,
        Option(
            metavar="NAME",
            help="ar, fft, plv, csp, csp:high, band-power, coherence, pair-fft, pair-plv, piv, "
            "plf or frame-power. csp is fitted on the file's cues, or taken from --model.",
        ),
    ],
    out: Annotated[Path, Option(metavar="FILE", help="A new .npz, .npy, .mat, .csv or .tsv file.")],
    channels: Annotated[
        str | None,
        Option(metavar="C3,C4,...", help="Where to measure. Default: the feature's own."),
    ] = None,
    spatial: Annotated[
        str,
        Option(metavar="NAME", help="none, car, large-laplacian, small-laplacian or bipolar."),
    ] = "none",
    raw: Annotated[bool, Option("--raw", help="No high-pass, notch or decimation.")] = False,
    classes: options.Classes = None,
    model: Annotated[Path | None, Option(help="Take the feature as this model has it.")] = None,
    plugins: options.Plugins = None,
    as_json: options.Json = False,
) -> None:
    """Export a feature for every hop of a recording."""
    from rolandic.core.analysis.feature_files import feature_writer
    from rolandic.core.analysis.feature_table import feature_table
    from rolandic.core.decoding.model import load_model
    from rolandic.core.files import check_new
    from rolandic.core.io.readers import open_recording
    from rolandic.core.plugins import load_plugins

    write = feature_writer(out)
    check_new(out)
    load_plugins(plugins or ())
    recording = open_recording(file, options.stream_overrides(values))
    warn(recording.warnings)
    table = feature_table(
        recording,
        feature,
        channels=options.parse_labels(channels),
        spatial=spatial,
        raw=raw,
        classes=classes,
        model=load_model(model) if model else None,
    )
    shape = write(table, out)
    show_result(
        {"out": out, "shape": shape, "warnings": recording.warnings},
        f"Wrote {' × '.join(map(str, shape))} values of {feature} to {out}",
        as_json=as_json,
    )


@options.takes_session(*options.READING)
def prior(
    values: options.Values,
    files: Annotated[list[Path], Argument(help="Cued recordings of several people, or folders.")],
    out: Annotated[Path, Option(help="The prior file to write.")] = Path("prior.json"),
    classes: options.Classes = None,
    interval: options.Interval = None,
    subject_pattern: Annotated[
        str | None, Option(metavar="REGEX", help="Finds the subject in each file's name.")
    ] = None,
    credit: Annotated[str, Option(help="Whose data this is; kept in the file.")] = "",
    as_json: options.Json = False,
) -> None:
    """Learn from several people what a new person's decoder can start from."""
    from rolandic.core.calibration.population import build_prior
    from rolandic.core.decoding.prior.prior import save_prior
    from rolandic.core.files import check_new
    from rolandic.core.io.readers import group_by_subject

    check_new(out)
    found = group_by_subject(files, subject_pattern)
    with progress_bar() as progress:
        learnt, subjects, warnings = build_prior(
            found,
            classes,
            interval_s=options.parse_interval(interval),
            overrides=options.stream_overrides(values),
            credit=credit,
            progress=progress,
        )
    save_prior(learnt, out)
    warn(warnings)
    low_hz, high_hz = learnt.bands[0].band_hz[0], learnt.bands[-1].band_hz[1]
    show_result(
        {
            "prior": out,
            "subjects": subjects,
            "classes": learnt.classes,
            "channels": learnt.channels,
            "band_hz": (low_hz, high_hz),
            "warnings": warnings,
        },
        f"Learnt {' against '.join(learnt.classes)} from {', '.join(subjects)}: "
        f"{len(learnt.channels)} electrodes, {low_hz:g} to {high_hz:g} Hz.\n"
        f"Use it with --prior {out}",
        as_json=as_json,
    )
