"""Loading Lab Streaming Layer, for inlets and outlets alike."""

import os
import re
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType

from emg_stream.model.errors import EmgStreamError, InputError

_SEARCHED = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
"""Where liblsl looks for its configuration after LSLAPICFG, in its order."""
_FATAL_ONLY = "\n[log]\nlevel = -3\n"


@cache
def load_pylsl() -> ModuleType:
    """Import pylsl with the user's LSL configuration, and without liblsl's log lines on stderr."""
    configuration = _read_configuration()
    # A program that imported pylsl itself may have configured it too, which cannot be read back.
    untouched = "pylsl" not in sys.modules
    try:
        import pylsl
    except (ImportError, OSError, RuntimeError) as error:
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0].rstrip(".")
        raise EmgStreamError(
            f"Cannot load liblsl, the Lab Streaming Layer library: {cause}. "
            "Run `pip install --force-reinstall pylsl`, or point PYLSL_LIB at the library."
        ) from None
    if untouched and _can_be_extended(configuration):
        # liblsl takes its log level only from a whole configuration, so the user's own is passed along.
        with suppress(AttributeError, NotImplementedError):
            pylsl.set_config_content(configuration.decode("utf-8") + _FATAL_ONLY)
    return pylsl


def clock_offset() -> float:
    """Return `pylsl.local_clock()` minus `time.perf_counter()`, in seconds."""
    local_clock = load_pylsl().local_clock
    readings = [(time.perf_counter(), local_clock(), time.perf_counter()) for _ in range(5)]
    before, lsl, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return lsl - (before + after) / 2


def _read_configuration() -> bytes:
    if named := os.environ.get("LSLAPICFG"):
        try:
            return Path(named).read_bytes()
        except OSError as error:
            raise InputError(
                f"LSLAPICFG names {named}, which cannot be read: {error.strerror}. LSL would search the "
                "whole network instead. Correct the variable or remove it."
            ) from None
    for candidate in _SEARCHED:
        with suppress(OSError, RuntimeError):
            return _in_home(candidate).read_bytes()
    return b""


def _in_home(path: str) -> Path:
    # liblsl prefers HOME on Windows too, where Python ignores it.
    home = os.environ.get("HOME")
    return Path(home + path[1:]) if home and path.startswith("~") else Path(path).expanduser()


def _can_be_extended(configuration: bytes) -> bool:
    """Whether it is plain text that says nothing about logging."""
    try:
        text = configuration.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return "\0" not in text and not re.search(r"^\s*(\[\s*log\s*\]|log\.)", text, re.MULTILINE)
