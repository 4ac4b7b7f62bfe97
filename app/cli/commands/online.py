"""`rolandic cursor`, `hand` and `free`: online runs."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from rolandic.app.cli import options

if TYPE_CHECKING:
    from rolandic.core.runs.plan import RunPlan


@dataclass(frozen=True)
class RunOptions:
    """The options that every online run takes."""

    source: options.Source = None
    model: options.Model = None
    out: Annotated[Path | None, Option(help="The recording. Default: in the data folder.")] = None
    outputs: options.Outputs = None
    classes: options.Classes = None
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
    parameters = [source, *own, *shared]
    gather.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gather.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gather


@_with_run_options
def cursor(
    run: RunOptions,
    trials: options.Trials = None,
    targets: Annotated[
        int | None, Option(min=2, max=5, metavar="N", help="Targets on the right edge. Default: 2.")
    ] = None,
    centre_out: Annotated[
        bool, Option("--centre-out", help="Two dimensions, with a target for each class.")
    ] = False,
    gain: Annotated[float | None, Option(help="The cursor's speed. Default: 1.")] = None,
) -> None:
    """Run the cursor task, and save the recording and the adapted model."""
    kind = "centre-out" if centre_out else "cursor"
    _run(run, {"kind": kind, "trials": trials, "targets": targets, "gain": gain})


@_with_run_options
def hand(
    run: RunOptions,
    trials: options.Trials = None,
    mode: options.HandMode = None,
    threshold: options.Threshold = None,
    band: Annotated[
        Literal["low", "high"] | None,
        Option(help="A hand that trains itself uses 8-32 Hz (default), or 110-140 Hz."),
    ] = None,
    movement: Annotated[
        Literal["imagery", "execution"] | None,
        Option(help="Whether the fist is imagined (default) or made."),
    ] = None,
) -> None:
    """Run the robotic hand: fist against rest. With no model it trains on its first 20 trials."""
    _run(
        run,
        {"kind": "hand", "trials": trials},
        {"mode": mode, "threshold": threshold, "band": band, "movement": movement},
    )


@_with_run_options
def free(run: RunOptions) -> None:
    """Decode with no trials, to drive your own application through --output."""
    _run(run, {"kind": "free"})


def _run(run: RunOptions, task: dict[str, object], hand: dict[str, object] | None = None) -> None:
    from rolandic.app.cli.frontend import open_frontend, wants_window
    from rolandic.app.cli.scores import conclude

    plan = _plan(run, task, hand or {})
    with open_frontend(windowed=wants_window(headless=run.headless)) as frontend:
        summary = frontend.run(plan)
    conclude(summary, as_json=run.as_json)


def _plan(run: RunOptions, task: dict[str, object], hand: dict[str, object]) -> "RunPlan":
    """An option that is given wins over the protocol, and the protocol over the defaults."""
    from rolandic.core.acquisition.registry import is_simulated
    from rolandic.core.runs.plan import RunPlan
    from rolandic.core.sessions.protocol import StudyProtocol, load_protocol

    protocol = load_protocol(run.protocol) if run.protocol else StudyProtocol(name="")
    online = protocol.online
    overrides = options.stream_overrides(run.rate, run.unit, run.montage)
    if task["kind"] == "cursor" and online.task.kind == "centre-out":
        task["kind"] = online.task.kind
    source = options.source_settings(
        protocol.source, run.source, run.profile, run.port, run.cues, overrides
    )
    # At full speed, a run with no end would fill the disk.
    endless = task["kind"] == "free" and run.duration is None and is_simulated(source)
    return RunPlan(
        source=source,
        task=online.task.given(**task, hand=online.task.hand.given(**hand)),
        model=run.model,
        prior=run.prior,
        classes=run.classes,
        adapt=online.adapt and not run.no_adapt,
        without=options.parse_labels(run.without),
        speed=options.parse_speed(run.speed, real_time=endless or not run.headless),
        outputs=tuple(run.outputs or online.outputs),
        plugins=tuple(run.plugins or ()),
        subject=run.subject,
        data_dir=run.data_dir,
        seed=run.seed,
        out=run.out,
        duration_s=run.duration,
        watched=not run.headless,
        protocol=run.protocol,
    )
