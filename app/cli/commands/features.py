"""`rolandic features`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import show_result, warn


def features(
    file: Annotated[Path, Argument(help="A recording of any readable format.")],
    feature: Annotated[
        str,
        Option(
            metavar="NAME",
            help="ar, fft, plv, csp, csp:high, band-power, coherence, pair-fft, pair-plv, piv, "
            "plf or frame-power. csp is fitted on the file's cues, or taken from --model.",
        ),
    ],
    out: Annotated[Path, Option(metavar="F.npz", help="The NumPy file to write.")],
    channels: Annotated[
        str | None, Option(metavar="C3,C4,...", help="Where to measure. Default: the usual ones.")
    ] = None,
    spatial: Annotated[
        str,
        Option(metavar="NAME", help="none, car, large-laplacian, small-laplacian or bipolar."),
    ] = "none",
    raw: Annotated[bool, Option("--raw", help="No high-pass, notch or decimation.")] = False,
    classes: options.Classes = None,
    model: Annotated[Path | None, Option(help="Take the feature as this model has it.")] = None,
    profile: options.Profile = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    montage: options.Montage = None,
    plugins: options.Plugins = None,
    as_json: options.Json = False,
) -> None:
    """Export a feature for every hop of a recording."""
    from rolandic.core.analysis.feature_table import feature_table
    from rolandic.core.decoding.model import load_model
    from rolandic.core.files import check_new
    from rolandic.core.io.readers import open_recording
    from rolandic.core.plugins import load_plugins

    check_new(out)
    load_plugins(plugins or ())
    recording = open_recording(file, options.stream_overrides(rate, unit, montage, profile))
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
    shape = table.save(out)
    show_result(
        {"out": out, "shape": shape, "warnings": recording.warnings},
        f"Wrote {' × '.join(map(str, shape))} values of {feature} to {out}",
        as_json=as_json,
    )
