"""The options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from rolandic.core.errors import InputError

if TYPE_CHECKING:
    from rolandic.core.acquisition.source import SourceSettings
    from rolandic.core.signals.stream import StreamOverrides


Json = Annotated[bool, Option("--json", help="Print one JSON object; all else goes to stderr.")]
Headless = Annotated[bool, Option("--headless", help="Open no window.")]
Unneeded = Annotated[bool, Option("--headless", hidden=True)]
"""For a command that opens no window anyway."""
Seed = Annotated[
    int | None, Option(min=0, metavar="N", help="Makes a simulated run and its targets repeat.")
]
Speed = Annotated[
    str | None,
    Option(
        metavar="X|max",
        help="Times real time, for files and the simulator. Default: 1 in a window, else max.",
    ),
]
Classes = Annotated[
    str | None, Option(metavar="LABEL=CLASS,...", help="Which markers are cues: T1=left,T2=right.")
]
Interval = Annotated[
    str | None,
    Option(metavar="FROM,TO", help="The seconds after each cue to use. Default: 0.5 to its end."),
]
Plugins = Annotated[
    list[Path] | None,
    Option(
        "--plugin",
        metavar="FILE",
        help="A Python file with your own task, feature, decoder or source.",
    ),
]
Source = Annotated[
    str | None,
    Option(
        metavar="SRC",
        help="sim[:skill=0.5,drift=1], lsl[:name=X], brainflow:BOARD, a profile, or a file.",
    ),
]
Model = Annotated[
    str | None,
    Option(
        metavar="FILE|prior|none",
        help="A model; prior starts with no calibration; none lets the hand train itself.",
    ),
]
Prior = Annotated[
    str | None, Option(metavar="FILE|none", help="A population prior. Default: the shipped one.")
]
Adapt = Annotated[
    str | None,
    Option(
        metavar="MODE",
        help="supervised (default) learns from each trial's target; unsupervised follows drift "
        "with no label; off freezes the model.",
    ),
]
NoAdapt = Annotated[bool, Option("--no-adapt", help="The same as --adapt off.")]
Without = Annotated[
    str | None, Option(metavar="C3,...", help="Dead electrodes for the model to do without.")
]
Outputs = Annotated[
    list[str] | None,
    Option(
        "--output",
        metavar="SINK",
        help="lsl, udp:HOST:PORT, serial:PORT, trigger:serial:PORT or trigger:lsl. Repeatable.",
    ),
]
Arm = Annotated[
    bool, Option("--arm", help="Arm the trigger for this run. Rolandic is not a medical device.")
]
HandMode = Annotated[
    Literal["trial", "continuous", "graded", "self-paced"] | None,
    Option(help="The hand follows each trial's vote (default), or the signal all the time."),
]
FalsePerMinute = Annotated[
    float | None,
    Option(metavar="N", help="Self-paced mode: false closures in a minute of rest. Default: 2."),
]
Threshold = Annotated[
    float | None,
    Option(help="Continuous or graded: the control that closes the hand. Rest is -1, fist 1."),
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Any other setting of the task. Repeatable."),
]
Trials = Annotated[
    int | None, Option(min=1, metavar="N", help="How many trials in all, but for void ones.")
]
Protocol = Annotated[Path | None, Option(metavar="FILE", help="A study protocol (TOML) to follow.")]
Subject = Annotated[str | None, Option(metavar="ID", help="Whose data and models.")]
DataDir = Annotated[
    Path | None, Option(metavar="DIR", help="Default: ROLANDIC_DATA, or ~/rolandic.")
]
Profile = Annotated[
    str | None,
    Option(metavar="NAME|FILE", help="An amplifier profile."),
]
Rate = Annotated[float | None, Option(metavar="HZ", help="Samples per second, if not stated.")]
Unit = Annotated[str | None, Option(metavar="uV|mV|V", help="The signal's unit.")]
Montage = Annotated[
    str | None,
    Option(metavar="C3,C4,...|FILE", help="Channel names in order."),
]
Port = Annotated[str | None, Option("--port", metavar="PORT", help="A board's serial port.")]
Cues = Annotated[
    str | None,
    Option(
        metavar="lsl[:name=X]|trigger[:CHANNEL]",
        help="Follow another program's cues.",
    ),
]
Streams = Annotated[
    list[str] | None,
    Option(
        "--stream",
        metavar="lsl:name=X",
        help="Record this LSL stream too: EMG, gaze, force. Repeatable.",
    ),
]


def stream_overrides(
    rate: float | None, unit: str | None, montage: str | None, profile: str | None = None
) -> "StreamOverrides":
    """Return what `--rate`, `--unit` and `--montage` say, on top of `--profile` if given."""
    from rolandic.core.hardware.profiles import resolve_overrides
    from rolandic.core.signals.montage import read_montage
    from rolandic.core.signals.stream import StreamOverrides

    labels = read_montage(montage) if montage is not None else None
    return resolve_overrides(profile, StreamOverrides(rate_hz=rate, unit=unit, montage=labels))


def source_settings(
    spec: str | None,
    profile: str | None,
    port: str | None,
    cues: str | None,
    overrides: "StreamOverrides",
    streams: list[str] | None = None,
) -> "SourceSettings":
    """Return the options that were given. The rest is a protocol's, or else the simulator."""
    from rolandic.core.acquisition.source import SourceSettings

    return SourceSettings.of_given(
        spec=spec,
        profile=profile,
        port=port,
        cues=cues,
        overrides=overrides,
        streams=streams or None,
    )


def parse_settings(texts: list[str] | None) -> dict[str, Any]:
    """Read `--set KEY=VALUE`. A value with commas is a list."""
    settings: dict[str, Any] = {}
    for text in texts or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f'--set "{text}" has no value. Write it like feedback_s=3.')
        settings[key.lower().replace("-", "_")] = [*parse_labels(value)] if "," in value else value
    return settings


def parse_labels(text: str | None) -> tuple[str, ...]:
    return tuple(label.strip() for label in (text or "").split(",") if label.strip())


def parse_speed(text: str | None, *, real_time: bool) -> float | None:
    if text is None:
        return 1.0 if real_time else None
    if text.lower() == "max":
        return None
    try:
        speed = float(text)
    except ValueError:
        speed = 0.0
    if not 0 < speed < float("inf"):
        raise InputError(f'--speed "{text}" is not a speed. Give a number above 0, or max.')
    return speed


def parse_adapt(text: str | None, no_adapt: bool) -> str | None:
    if text not in (None, "supervised", "unsupervised", "off"):
        raise InputError(f'There is no --adapt "{text}". Use supervised, unsupervised or off.')
    if no_adapt and text not in (None, "off"):
        raise InputError(f"--no-adapt means --adapt off, and not {text}. Give one of the two.")
    return "off" if no_adapt else text


def parse_interval(text: str | None) -> tuple[float, float | None]:
    if text is None:
        return 0.5, None
    try:
        start_s, stop_s = (float(part) for part in text.split(","))
    except ValueError:
        start_s = stop_s = 0.0
    if not 0 <= start_s < stop_s < float("inf"):
        raise InputError(
            f'--interval "{text}" is not an interval. '
            "Give two rising numbers of seconds after the cue, like 0.5,3.5."
        )
    return start_s, stop_s
