"""`rolandic bench`."""

from typing import Annotated

from typer import Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import show_result


def bench(
    profile: options.Profile = None,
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

    known = options.stream_overrides(rate, None, None, profile)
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
