"""Checks whether a window can open on this computer.

Qt aborts the whole process when it cannot open one, so the attempt is made in a child process.
"""

import os
import re
import subprocess
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from emg_stream.model.errors import EmgStreamError

NO_DISPLAY = "There is no display."

_START_QT = "from PyQt6.QtWidgets import QApplication, QWidget; app = QApplication([])"
_OPEN_WINDOW = f"{_START_QT}; import pyqtgraph; window = QWidget(); window.show(); app.processEvents()"
_PATIENCE_S = 90
_DEBIAN_PACKAGES = {"libglib-2.0.so.0": "libglib2.0-0", "libgthread-2.0.so.0": "libglib2.0-0"}
_LOADED = ("lib/libQt6Widgets.so.6", "lib/libQt6Gui.so.6", "plugins/platforms/libqxcb.so")


def why_no_window(thorough: bool = False) -> str | None:
    """Return a sentence on what is lacking and what to do, or None if a window can open.

    Windows and macOS always have a display, so there only a `thorough` check spends time on an attempt.
    """
    if find_spec("PyQt6") is None:
        return "PyQt6 is not installed; `pip install PyQt6` adds the dashboard."
    if sys.platform in ("win32", "darwin"):
        return _attempt(_OPEN_WINDOW) if thorough else None
    if not any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")):
        return NO_DISPLAY
    return _attempt(_OPEN_WINDOW if thorough else _START_QT)


def _attempt(code: str) -> str | None:
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", code],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE_S,
            # On Windows, Qt would give its reason only to a debugger.
            env=os.environ | {"QT_FORCE_STDERR_LOGGING": "1"},
        )
    except subprocess.TimeoutExpired:
        return f"Qt did not open a window in {_PATIENCE_S} s. Check the display and its driver."
    if probe.returncode == 0:
        return None
    lines = [line for line in probe.stderr.splitlines() if line.strip()]
    lines = lines or [f"it ended with status {probe.returncode:#x}"]
    cause = lines[-1] if lines[0].startswith("Traceback") else lines[0]
    return missing_libraries() or f"Qt cannot open the display ({cause.strip().rstrip('.')})."


def missing_libraries() -> str | None:
    """Name the system libraries that Qt lacks on Linux, with the line that installs them."""
    spec = find_spec("PyQt6")
    if not sys.platform.startswith("linux") or spec is None or spec.origin is None:
        return None
    files = [str(Path(spec.origin).parent / "Qt6" / name) for name in _LOADED]
    try:
        listing = subprocess.run(["ldd", *files], capture_output=True, text=True, errors="replace").stdout
    except OSError:
        return None
    return install_advice(listing)


def install_advice(ldd_listing: str) -> str | None:
    libraries = sorted(set(re.findall(r"(\S+) => not found", ldd_listing)))
    if not libraries:
        return None
    packages = " ".join(dict.fromkeys(map(_debian_package, libraries)))
    return f"Qt lacks {', '.join(libraries)}. On Debian or Ubuntu: `sudo apt install {packages}`."


def _debian_package(library: str) -> str:
    """Return the Debian package of a library.

    Debian joins the library's name and version, with a hyphen between them if the name ends in a digit.
    """
    name, _, version = library.lower().partition(".so.")
    return _DEBIAN_PACKAGES.get(library) or f"{name}{'-' * name[-1].isdigit()}{version}"


def check_qt() -> str:
    """Return the state of Qt for `doctor`, or raise an error that says what to install."""
    reason = missing_libraries() or why_no_window(thorough=True)
    if reason not in (None, NO_DISPLAY):
        raise EmgStreamError(reason)
    state = "there is no display, so `run` uses the terminal" if reason else "a window can open"
    return f"PyQt6 {version('PyQt6')}, pyqtgraph {version('pyqtgraph')}; {state}"
