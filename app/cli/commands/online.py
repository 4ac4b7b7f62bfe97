"""`rolandic run`, and the commands that each run one task of the registry."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.options import Values, takes
from rolandic.core.errors import InputError, RunError

if TYPE_CHECKING:
    from rolandic.core.setting import Setting


def _settings_of(*tasks: str) -> "dict[str, Setting]":
    """Return those of these tasks, or of all, and those of the session."""
    from rolandic.core.session.settings import session_settings, task_settings
    from rolandic.core.tasks.registry import TASKS

    found = session_settings()
    for name in tasks or TASKS:
        found |= {key: one for key, one in task_settings(name).items() if key not in found}
    return found


@takes(_settings_of)
def run(
    values: Values,
    task: Annotated[str, Argument(help="cursor, bar, targets, pursuit, hand, rest...")],
    extras: options.Settings = None,
    no_adapt: options.NoAdapt = False,
    protocol: options.Protocol = None,
    headless: options.Headless = False,
    as_json: options.Json = False,
) -> None:
    """Run any task by its name, and save the recording and the adapted model."""
    from rolandic.app.cli.frontend import open_frontend, wants_window
    from rolandic.app.cli.scores import conclude, conclude_several
    from rolandic.core.plugins import load_plugins
    from rolandic.core.session.protocol_steps import lone_step
    from rolandic.core.session.updates import RunFinished, Update
    from rolandic.core.tasks.registry import find_task

    paced = "speed" in values
    shared = options.session_of(values, windowed=not headless)
    values = options.with_extras(values, extras, no_adapt=no_adapt)
    load_plugins(shared.plugins)
    settings = lone_step(find_task(task).name, shared, values, protocol)
    if settings.endless and not paced:  # At full speed, it would fill the disk.
        settings = settings.replace(speed=1)
    summaries = []

    def gather(update: Update) -> None:
        if isinstance(update, RunFinished):
            summaries.append(update.summary)

    with open_frontend(windowed=wants_window(headless=headless)) as frontend:
        try:
            last = frontend.run(settings, watch=gather)
        except (InputError, RunError):
            if summaries:  # A later run was refused, and the earlier ones still count.
                conclude_several(summaries, as_json=as_json)
            raise
    if "runs" in values:
        conclude_several([*summaries[:-1], last], as_json=as_json)
    else:
        conclude(last, as_json=as_json)


def _command(task: str, summary: str) -> options.Command:
    @takes(lambda: _settings_of(task))
    def command(
        values: Values,
        centre_out: Annotated[
            bool,
            Option(
                "--centre-out",
                help="Two dimensions, with a target for each class.",
                hidden=task != "cursor",
            ),
        ] = False,
        extras: options.Settings = None,
        no_adapt: options.NoAdapt = False,
        protocol: options.Protocol = None,
        headless: options.Headless = False,
        as_json: options.Json = False,
    ) -> None:
        if centre_out and task != "cursor":
            raise InputError("--centre-out is for `rolandic cursor`. Leave it out.")
        name = "centre-out" if centre_out else task
        run(values, name, extras, no_adapt, protocol, headless, as_json)

    command.__name__, command.__doc__ = task, summary
    return command


cursor = _command("cursor", "Run the cursor task, and save the recording and the adapted model.")
hand = _command(
    "hand",
    "Run the robotic hand: fist against rest. With no model it trains on its first 20 trials.",
)
free = _command("free", "Decode with no trials, to drive your own application through --output.")
