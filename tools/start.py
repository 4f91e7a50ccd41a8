"""Installs emg-stream into .venv beside this folder, then runs it or its tests.

    python tools/start.py demo [FLAGS OF emg-stream run]
    python tools/start.py app                            opens the window on its start view
    python tools/start.py shortcut [--remove]            puts that on the desktop and in the menu
    python tools/start.py test [ARGUMENTS OF pytest]
    python tools/start.py quick [ARGUMENTS OF pytest]    leaves out the tests marked slow

It needs nothing but Python 3.11 or later.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
# An older version that has a wheel is better than a newer one that needs a compiler.
_WHEELS = ["--prefer-binary", "--only-binary", "llvmlite,numba,numpy,pandas,pyarrow,PyQt6,scipy"]
_NO_VENV = (
    "This Python cannot make a virtual environment. On Debian or Ubuntu: `sudo apt install python3-venv`. "
    "On Windows, use the installer's Python, not the embeddable one."
)
_NO_PIP = (
    "pip failed; its reason is above. Check the network connection. If it found no version of a library, "
    "run this again with 64-bit Python 3.13 (on Windows on ARM, the one for x64)."
)


def environment(folder: Path, *installs: list[str], key: str = "") -> Path:
    """Return the Python of a virtual environment in which pip has run with each of `installs`.

    What was installed before under the same `key` is not installed again.
    """
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    done = folder / f"installed-{hashlib.sha256(repr((installs, key)).encode()).hexdigest()[:16]}"
    if done.exists() and python.exists():
        return python
    print(f"Installing into {folder}. This takes a few minutes, once.", file=sys.stderr)
    new = not folder.exists()

    def run(command: list[str], advice: str) -> None:
        if subprocess.call(command, stdout=sys.stderr):
            if new:
                # The next attempt may be made with another Python.
                shutil.rmtree(folder, ignore_errors=True)
            sys.exit(advice)

    # Windows cannot make an environment again while a program in it is running.
    if not (python.exists() and any(python.parent.glob("pip*"))):
        run([sys.executable, "-m", "venv", str(folder)], _NO_VENV)
    for arguments in installs:
        run(
            [str(python), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *arguments],
            _NO_PIP,
        )
    done.touch()
    return python


def drop_stale_kernels(package: Path) -> None:
    """numba checks only a kernel's own file, so after an update it would keep old code from the others."""
    changed = max(source.stat().st_mtime for source in package.rglob("*.py"))
    if changed > time.time():
        return  # A source dated in the future would have every start compile again.
    for compiled in list(package.rglob("__pycache__/*.nb[ic]")):
        if compiled.stat().st_mtime < changed:
            compiled.unlink(missing_ok=True)


def project_environment(extra: str = "formats") -> Path:
    drop_stale_kernels(ROOT / "emg_stream")
    requirement = f"{ROOT}[{extra}]" if extra else str(ROOT)
    key = (ROOT / "pyproject.toml").read_text("utf-8")
    return environment(VENV, [*_WHEELS, "--editable", requirement], key=key)


def call(command: list[str], folder: Path | None = None) -> int:
    process = subprocess.Popen(command, cwd=folder)
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:
            continue  # The child got it too, and is closing its files.


def demo(arguments: list[str]) -> int:
    return call([str(project_environment()), "-m", "emg_stream", "run", *arguments])


def app(arguments: list[str]) -> int:
    return call([str(project_environment()), "-m", "emg_stream.cli.desktop", *arguments])


def shortcut(arguments: list[str]) -> int:
    return call([str(project_environment()), "-m", "emg_stream", "shortcut", *arguments])


def test(arguments: list[str]) -> int:
    python = str(project_environment("test"))
    if subprocess.call([python, "-c", "import PyQt6.QtWidgets"], stderr=subprocess.DEVNULL):
        advice = "from emg_stream.dashboard.availability import missing_libraries as m; print(m() or '')"
        print("Qt does not load here, so the dashboard's tests are left out.", flush=True)
        subprocess.call([python, "-c", advice])
        arguments = ["-p", "no:pytest-qt", "--ignore", "tests/dashboard", *arguments]
    return call([python, "-m", "pytest", "--numprocesses", "auto", "--maxprocesses", "4", *arguments], ROOT)


def quick(arguments: list[str]) -> int:
    return test(["-m", "not slow", *arguments])


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("emg-stream needs Python 3.11 or later. Install it, and run this again with it.")
    actions = {"demo": demo, "app": app, "shortcut": shortcut, "test": test, "quick": quick}
    action = actions.get(sys.argv[1] if len(sys.argv) > 1 else "")
    sys.exit(action(sys.argv[2:]) if action else __doc__)
