"""Libraries that only some devices need."""

from importlib import import_module
from typing import Any

from emg_stream.model.errors import InputError
from emg_stream.model.extras import install_advice


def import_extra(module: str, extra: str) -> Any:
    """Import a module of the extra that has its scheme's name, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f"{extra}:// needs {module.partition('.')[0]}. {install_advice(extra)}") from None
