"""`rolandic run`, and `cursor`, `hand` and `free`, which each run one task."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.core.errors import InputError, RunError

if TYPE_CHECKING:
    from rolandic.core.runs.plan import RunPlan


@dataclass(frozen=True)
class RunOptions:
    """The options that every online run takes."""

    source: options.Source = None
    model: options.Model = None
    out: Annotated[Path | None, Option(help="The recording. Default: in the data folder.")] = None
    outputs: options.Outputs = None
    arm: options.Arm = False
    classes: options.Classes = None
    adapt: options.Adapt = None
    no_adapt: options.NoAdapt = False
    without: options.Without = None
    prior: options.Prior = None
    duration: Annotated[float | None, Option(help="Stop after this many seconds.")] = None
    protocol: options.Protocol = None
    plugins: options.Plugins = None
    headless: options.Headless = False
    seed: options.Seed = None
    speed: options.Speed = None
    as_json: options.Json = False
    profile: options.Profile = None
    port: options.Port = None
    cues: options.Cues = None
    streams: options.Streams = None
    rate: options.Rate = None
    unit: options.Unit = None
    montage: options.Montage = None
    subject: options.Subject = None
    data_dir: options.DataDir = None


def _with_run_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of `RunOptions` in place of the command's first parameter."""

    @wraps(command)
    def gather(**given: Any) -> None:
        command(RunOptions(**{f.name: given.pop(f.name) for f in fields(RunOptions)}), **given)

    source, *shared = inspect.signature(RunOptions).parameters.values()
    _, *own = inspect.signature(command).parameters.values()
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (source, *own, *shared)]
    gather.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gather.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gather


Targets = Annotated[
    int | None, Option(metavar="N", help="For cursor 2 (default) to 5; for targets 2 to 8 (4).")
]
Gain = Annotated[float | None, Option(help="The cursor's speed. Default: 1.")]
Side = Annotated[
    Literal["left", "right", "both"] | None,
    Option(help="The hand that is shown. Default: the one that was calibrated, or the right."),
]
Band = Annotated[
    Literal["low", "high"] | None,
    Option(help="A hand that trains itself uses 8-32 Hz (default), or 110-140 Hz."),
]
Movement = Annotated[
    Literal["imagery", "execution"] | None,
    Option(help="Whether the fist is imagined (default) or made."),
]


@_with_run_options
def run(
    shared: RunOptions,
    task: Annotated[str, Argument(help="cursor, bar, targets, pursuit, hand, rest...")],
    trials: options.Trials = None,
    runs: Annotated[
        int | None, Option(min=1, max=1000, metavar="N", help="Several runs, as one session.")
    ] = None,
    break_s: Annotated[float, Option("--break", min=0, help="Seconds between those runs.")] = 0,
    settings: options.Settings = None,
    targets: Targets = None,
    gain: Gain = None,
    mode: options.HandMode = None,
    threshold: options.Threshold = None,
    false_per_minute: options.FalsePerMinute = None,
    side: Side = None,
    band: Band = None,
    movement: Movement = None,
) -> None:
    """Run any task by its name, and save the recording and the adapted model."""
    named: dict[str, object] = {"trials": trials, "targets": targets, "gain": gain, "mode": mode}
    named |= {"threshold": threshold, "false_per_minute": false_per_minute}
    named |= {"side": side, "band": band, "movement": movement}
    plan = _plan(shared, task, **named | options.parse_settings(settings))
    _perform(shared, plan, runs, break_s)


@_with_run_options
def cursor(
    shared: RunOptions,
    trials: options.Trials = None,
    targets: Targets = None,
    centre_out: Annotated[
        bool, Option("--centre-out", help="Two dimensions, with a target for each class.")
    ] = False,
    gain: Gain = None,
) -> None:
    """Run the cursor task, and save the recording and the adapted model."""
    task, targets = ("centre-out", None) if centre_out else ("cursor", targets)
    _perform(shared, _plan(shared, task, trials=trials, targets=targets, gain=gain))


@_with_run_options
def hand(
    shared: RunOptions,
    trials: options.Trials = None,
    mode: options.HandMode = None,
    threshold: options.Threshold = None,
    false_per_minute: options.FalsePerMinute = None,
    side: Side = None,
    band: Band = None,
    movement: Movement = None,
) -> None:
    """Run the robotic hand: fist against rest. With no model it trains on its first 20 trials."""
    own = {"mode": mode, "threshold": threshold, "false_per_minute": false_per_minute, "side": side}
    _perform(shared, _plan(shared, "hand", trials=trials, band=band, movement=movement, **own))


@_with_run_options
def free(shared: RunOptions) -> None:
    """Decode with no trials, to drive your own application through --output."""
    _perform(shared, _plan(shared, "free"))


def _perform(
    shared: RunOptions, plan: "RunPlan", runs: int | None = None, break_s: float = 0
) -> None:
    from rolandic.app.cli.frontend import open_frontend, wants_window
    from rolandic.app.cli.scores import conclude, conclude_several
    from rolandic.core.runs.updates import RunFinished, Update
    from rolandic.core.sessions.steps import SessionPlan, Step

    summaries = []

    def gather(update: Update) -> None:
        if isinstance(update, RunFinished):
            summaries.append(update.summary)

    with open_frontend(windowed=wants_window(headless=shared.headless)) as frontend:
        step = Step(plan=plan, runs=runs or 1, break_s=break_s)
        try:
            last = frontend.run(SessionPlan(steps=[step]), watch=gather)
        except (InputError, RunError):
            if summaries:  # A later run was refused, and the earlier ones still count.
                conclude_several(summaries, as_json=shared.as_json)
            raise
    if runs:
        conclude_several(summaries, as_json=shared.as_json)
    else:
        conclude(last, as_json=shared.as_json)


def _plan(shared: RunOptions, task: str, /, **settings: object) -> "RunPlan":
    from rolandic.core.plugins import load_plugins
    from rolandic.core.sessions.requests import plan_run

    load_plugins(shared.plugins or ())
    overrides = options.stream_overrides(shared.rate, shared.unit, shared.montage)
    plan = plan_run(
        task,
        settings,
        options.source_settings(
            shared.source, shared.profile, shared.port, shared.cues, overrides, shared.streams
        ),
        shared.protocol,
        model=shared.model,
        prior=shared.prior,
        classes=shared.classes,
        adapt=options.parse_adapt(shared.adapt, shared.no_adapt),
        without=options.parse_labels(shared.without),
        outputs=shared.outputs or None,
        armed=shared.arm,
        plugins=shared.plugins,
        subject=shared.subject,
        data_dir=shared.data_dir,
        seed=shared.seed,
        out=shared.out,
        duration_s=shared.duration,
        watched=not shared.headless,
    )
    # At full speed, a run with no end would fill the disk.
    return plan.given(
        speed=options.parse_speed(shared.speed, real_time=plan.endless or not shared.headless)
    )
