"""Expands wildcards and ~ in paths, which the shells of Windows leave to the program."""

import glob
import inspect
import os
from typing import Any


def expand_paths(command: Any, arguments: list[str]) -> list[str]:
    """Return the arguments of a Typer command, with each pattern for its files replaced by the matches.

    An option's value is never a pattern for files: `--channels "biceps*"` means channels.
    """
    expanded: list[str] = []
    option, options_ended = None, False
    for argument in arguments:
        if option is not None:
            expanded.append(_in_home(argument) if _is_path(command, option) else argument)
            option = None
        elif argument.startswith("-") and not options_ended:
            options_ended = argument == "--"
            option = next((p for p in command.params if argument in p.opts and not p.is_flag), None)
            expanded.append(argument)
        elif argument in getattr(command, "commands", ()):
            command = command.commands[argument]
            expanded.append(argument)
        elif any(_is_path(command, p) for p in command.params if p.param_type_name == "argument"):
            expanded += _matches(_in_home(argument))
        else:
            expanded.append(argument)
    return expanded


def _is_path(command: Any, parameter: Any) -> bool:
    # The function's annotation is read, because Typer's own description of a type differs between versions.
    annotation = inspect.signature(command.callback).parameters[parameter.name].annotation
    return "Path" in str(annotation) or parameter.name == "source"


def _in_home(argument: str) -> str:
    # Excel's lock files begin with ~ too.
    return os.path.expanduser(argument) if argument[:2] in ("~", "~/", "~\\") else argument  # noqa: PTH111


def _matches(pattern: str) -> list[str]:
    """Return the matching paths, or the pattern itself, so that the command can say that it is missing."""
    if "://" in pattern or os.path.lexists(pattern):
        return [pattern]
    # Brackets are common in names, so they are first taken as they are.
    for reading in (pattern.replace("[", "[[]"), pattern):
        if found := glob.glob(reading, recursive=True):  # noqa: PTH207
            return sorted(found)
    return [pattern]
