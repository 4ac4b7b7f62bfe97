"""`rolandic` with no command."""

from typing import Annotated

import typer

from rolandic.app.cli import options
from rolandic.app.cli.terminal import show_result


def console(
    context: typer.Context,
    data_dir: options.DataDir = None,
    protocol: options.Protocol = None,
    plugins: options.Plugins = None,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """A sensorimotor-rhythm brain-computer interface. With no command, open the application."""
    if context.invoked_subcommand:
        if data_dir or protocol or plugins:
            raise typer.BadParameter("put the options after the command's name")
        return
    if version:
        from importlib.metadata import version as version_of

        show_result({}, f"rolandic {version_of('rolandic')}", as_json=False)
        return
    from rolandic.app.gui.launch import open_console

    open_console(data_dir, protocol, tuple(plugins or ()))
