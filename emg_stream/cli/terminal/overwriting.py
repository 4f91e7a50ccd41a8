"""A file that is already there is replaced only when the user says so."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from emg_stream.model.errors import InputError
from emg_stream.model.saving import check_writable

Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the file if it is already there.")]


def claim(out: Path, overwrite: bool, source: Path) -> None:
    """Raise an error, before any work is done, if `out` cannot or may not be written.

    If the file exists and `overwrite` is not set, a user at a terminal is asked whether to replace it.
    """
    check_writable(out)
    if not os.path.lexists(out):
        return
    if os.path.exists(source) and out.exists() and out.samefile(source):  # noqa: PTH110 (never raises)
        raise InputError(f"{out} is the file that is being read. Give --out another name.")
    at_terminal = sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()
    if not (overwrite or (at_terminal and typer.confirm(f"{out} already exists. Replace it?", err=True))):
        raise InputError(f"{out} already exists. Give --out another name, or add --overwrite.")
