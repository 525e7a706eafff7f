"""The `wdnvv` command, and `create_app()` for those who bring their own WSGI server.

Dash is imported only where it is needed, which keeps `wdnvv rank` quick.
"""

import atexit
import gc
import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import callbacks.server.cpu_quota  # noqa: F401
import wdnvv_core
from callbacks.server.config import Config
from callbacks.server.upload_commands import uploads
from wdnvv_core.cli import cli
from wdnvv_core.cli.console import allow_any_code_page, fail
from wdnvv_core.cli.options import CHANGE, command, option
from wdnvv_core.cli.shell import exit_on_signals

if TYPE_CHECKING:
    from dash import Dash

__all__ = ["create_app", "main"]


def create_app(file: str | os.PathLike[str] | None = None) -> "Dash":
    """Build the dashboard, set up from the WDNVV_* environment variables.

    Args:
        file: The path of a network to open on. By default it opens on the demo town.

    Returns:
        The Dash application, whose `server` is a WSGI application.

    Example:
        >>> server = create_app("network.inp").server  # doctest: +SKIP
    """
    from callbacks.dashboard import build

    return build(Config.from_environment(), None if file is None else Path(file))


@cli.command()
@command
def serve(
    file: Annotated[
        Path | None, typer.Argument(help="The network or project to open on.", show_default=False)
    ] = None,
    host: Annotated[
        str, typer.Option(envvar="WDNVV_HOST", metavar="ADDRESS", help="The address to listen on.")
    ] = "127.0.0.1",
    port: Annotated[
        int | None,
        option("Default: WDNVV_PORT, or else the first free port from 8050.", "N"),
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the dashboard in the browser.")] = True,
    change: Annotated[list[str] | None, option(CHANGE.help, CHANGE.metavar)] = None,
) -> None:
    """Run the dashboard."""
    from callbacks import serving

    serving.serve(file, host, port, browser, change or ())


cli.add_typer(uploads, name="uploads")


@cli.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Pipe influence in EPANET water networks. Without a command, it opens the dashboard."""
    if version:
        typer.echo(f"wdnvv {wdnvv_core.__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        cli(["serve"], prog_name="wdnvv")
    try:
        context.with_resource(Config.from_environment("data_dir", "outage_cache_mb").outages.in_use())
    except wdnvv_core.WdnvvError as error:
        fail(str(error))


def main() -> None:
    atexit.register(gc.freeze)  # or Python spends a fifth of a short command on collecting garbage as it ends
    allow_any_code_page()
    exit_on_signals()
    if logging.lastResort:  # prints what the core logs, such as a cluster without workers
        logging.lastResort.setFormatter(logging.Formatter("warning: %(message)s"))
    cli(prog_name="wdnvv")


if __name__ == "__main__":
    main()
