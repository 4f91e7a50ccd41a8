"""`emg-stream shortcut`."""

from typing import Annotated

import typer

from emg_stream.cli.messages import tell


def shortcut(remove: Annotated[bool, typer.Option("--remove", help="Take them away again.")] = False) -> None:
    """Put the window on your desktop and in your menu of programs."""
    from emg_stream.cli.system.shortcuts import add_shortcuts, remove_shortcuts

    paths = remove_shortcuts() if remove else add_shortcuts()
    for path in paths:
        tell(f"{'Removed' if remove else 'Made'} {path}")
    if not paths:
        tell("There is no shortcut to remove.")
