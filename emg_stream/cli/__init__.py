"""The command line. Commands import their work when they run, so that --help stays quick."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from emg_stream.cli.messages import prepare_streams, tell
from emg_stream.cli.wildcards import expand_paths
from emg_stream.model.errors import EmgStreamError
from emg_stream.model.version import __version__

COMMANDS: tuple[str, ...] = (
    "run",
    "info",
    "analyze",
    "people",
    "progress",
    "rank",
    "calibrate",
    "export",
    "simulate",
    "streams",
    "doctor",
    "shortcut",
)
"""Each name in `COMMANDS` is a module in `cli/commands` that has a function, or a group, of the same name."""


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"emg-stream {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Muscle fatigue from surface EMG, as it happens. Not a medical device."""


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    for name in COMMANDS:
        command = getattr(import_module(f"emg_stream.cli.commands.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    """Run a command. Exit status: 0 done, 2 bad input or usage, 1 a failure while running."""
    prepare_streams()
    command, arguments = typer.main.get_command(build_app()), sys.argv[1:]
    if sys.platform == "win32":
        arguments = expand_paths(command, arguments)
    try:
        # Arguments that are passed in are taken as they are. Typer would expand wildcards in all of them.
        command(arguments, prog_name="emg-stream")
    except EmgStreamError as error:
        tell(f"Error: {error}")
        sys.exit(error.exit_status)
