"""A description of this installation that a clinic may send out: it names no person, folder or computer."""

import getpass
import locale
import os
import platform
import re
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, requires, version

from emg_stream.model.extras import in_bundle
from emg_stream.model.fault_log import faults_without_data

_VARIABLES = (
    "EMG_STREAM_HOME",
    "LSLAPICFG",
    "NUMBA_CACHE_DIR",
    "PYLSL_LIB",
    "QT_QPA_PLATFORM",
    "QT_PLUGIN_PATH",
)


def support_text(heading: str, checks: list[str]) -> str:
    """`checks` are lines that `doctor` printed about this computer."""
    computer = [
        f"{os.cpu_count()} cores, {platform.machine()}, text in {locale.getencoding()}",
        "the Windows bundle" if in_bundle() else "installed into a Python",
        "variables that are set: " + (", ".join(name for name in _VARIABLES if name in os.environ) or "none"),
    ]
    parts = {
        heading: computer,
        "Checks": [without_names(line) for line in checks],
        "Libraries": _libraries(),
        "Faults in the log, without their messages": faults_without_data() or ["none"],
    }
    return "\n\n".join("\n".join([title, *lines]) for title, lines in parts.items()) + "\n"


def without_names(line: str) -> str:
    """Cut a line off at its first path, which can hold any name, and hide the user's and the computer's."""
    line = re.sub(r"\S*(\\|/[^/\s]).*", "[the rest is left out]", line)
    names = [platform.node()]
    with suppress(OSError, KeyError, ImportError):
        names.append(getpass.getuser())
    for name in filter(None, names):
        line = re.sub(rf"\b{re.escape(name)}\b", "[name]", line, flags=re.IGNORECASE)
    return line


def _libraries() -> list[str]:
    try:
        wanted = [
            line for line in requires("emg-stream") or [] if not re.search("extra == .(test|dev)", line)
        ]
    except PackageNotFoundError:
        return ["emg-stream is not installed, and runs from its source"]
    lines = []
    names = {re.split(r"[^\w.-]", line)[0].lower() for line in wanted} | {"llvmlite", "pyqt6-qt6"}
    for name in sorted(names):
        try:
            lines.append(f"{name} {version(name)}")
        except PackageNotFoundError:
            lines.append(f"{name} is absent")
    return lines
