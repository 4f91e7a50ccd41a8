"""Shortcuts to the window, on this user's desktop and in their menu of programs."""

import plistlib
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import platformdirs
from PIL import Image

from emg_stream.model.errors import EmgStreamError
from emg_stream.model.places import own_folder
from emg_stream.model.saving import cannot_write
from emg_stream.model.version import __version__

NAME = "emg-stream"
PURPOSE = "Muscle fatigue from surface EMG, as it happens"
ARGUMENTS = ("-P", "-m", "emg_stream.cli.desktop")


def add_shortcuts(system: str = sys.platform) -> list[Path]:
    """Make or replace the shortcuts, and return their paths."""
    from emg_stream.dashboard.availability import missing_libraries

    if reason := missing_libraries():
        raise EmgStreamError(reason)
    write: Callable[[Path, Path], None] = {"win32": _link, "darwin": _application}.get(system, _entry)
    path = icon = own_folder("data") / "icon.png"
    made = []
    try:
        icon.parent.mkdir(parents=True, exist_ok=True)
        _draw_icon(icon)
        menu, desktop = _places(system)
        menu.parent.mkdir(parents=True, exist_ok=True)
        # Some desktops have no folder, and show no icons.
        for path in (place for place in (menu, desktop) if place.parent.is_dir()):
            write(path, icon)
            made.append(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    return made


def remove_shortcuts(system: str = sys.platform) -> list[Path]:
    """Remove the shortcuts, and return the paths of those that were there."""
    found = [path for path in _places(system) if path.exists()]
    for path in found:
        try:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        except OSError as error:
            raise EmgStreamError(f"Cannot remove {path}: {error.strerror}. Delete it by hand.") from None
    return found


def _places(system: str) -> tuple[Path, Path]:
    """Return the shortcut's path in the menu and on the desktop."""
    if sys.platform == "win32":
        from emg_stream.cli.system.windows_shell import DESKTOP, PROGRAMS, shell_folder

        return shell_folder(PROGRAMS) / f"{NAME}.lnk", shell_folder(DESKTOP) / f"{NAME}.lnk"
    desktop = platformdirs.user_desktop_path()
    if system == "darwin":
        return Path.home() / "Applications" / f"{NAME}.app", desktop / f"{NAME}.app"
    return platformdirs.user_data_path() / "applications" / f"{NAME}.desktop", desktop / f"{NAME}.desktop"


def _draw_icon(path: Path) -> None:
    """Save the window's own icon. Another process draws it, so that no display is needed."""
    code = (
        "import os, sys; os.environ['QT_QPA_PLATFORM'] = 'offscreen';"
        "from emg_stream.dashboard.app import application; app = application();"
        "sys.exit(not app.windowIcon().pixmap(256).save(sys.argv[1]))"
    )
    command = [sys.executable, "-P", "-c", code, str(path)]
    if subprocess.call(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ):
        raise EmgStreamError(f"Cannot draw the icon {path}. Check that folder, and run `emg-stream doctor`.")


def _link(path: Path, icon: Path) -> None:
    if sys.platform == "win32":
        from emg_stream.cli.system.windows_shell import write_link

        with Image.open(icon) as picture:
            picture.save(icon.with_suffix(".ico"))
        python = Path(sys.executable).with_name("pythonw.exe")
        write_link(path, python, " ".join(ARGUMENTS), icon.with_suffix(".ico"), PURPOSE)


def _application(path: Path, icon: Path) -> None:
    script, resources = path / "Contents" / "MacOS" / NAME, path / "Contents" / "Resources"
    for folder in (script.parent, resources):
        folder.mkdir(parents=True, exist_ok=True)
    script.write_text(f"#!/bin/sh\nexec {shlex.join([sys.executable, *ARGUMENTS])}\n", encoding="utf-8")
    script.chmod(0o755)
    with Image.open(icon) as picture:
        picture.save(resources / "icon.icns")
    about = {
        "CFBundleName": NAME,
        "CFBundleIdentifier": f"local.{NAME}",
        "CFBundleExecutable": NAME,
        "CFBundleIconFile": "icon.icns",
        "CFBundlePackageType": "APPL",
        "CFBundleShortVersionString": __version__,
        "NSHighResolutionCapable": True,
    }
    (path / "Contents" / "Info.plist").write_bytes(plistlib.dumps(about))


def _entry(path: Path, icon: Path) -> None:
    # The specification escapes twice: once as an argument, and once as a value.
    python = re.sub(r'["`$\\]', r"\\\g<0>", sys.executable).replace("\\", "\\\\").replace("%", "%%")
    lines = (
        "[Desktop Entry]",
        "Type=Application",
        f"Name={NAME}",
        f"Comment={PURPOSE}",
        f'Exec="{python}" {" ".join(ARGUMENTS)}',
        f"Icon={icon}",
        "Terminal=false",
        "Categories=Science;",
        f"StartupWMClass={NAME}",
    )
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    path.chmod(0o755)
    # GNOME starts an entry on the desktop only if it is marked as trusted.
    with suppress(OSError, subprocess.TimeoutExpired):
        subprocess.run(["gio", "set", str(path), "metadata::trusted", "true"], capture_output=True, timeout=5)
