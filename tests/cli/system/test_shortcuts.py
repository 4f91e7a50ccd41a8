import configparser
import plistlib
import shlex
import subprocess
import sys

import pytest
from PIL import Image

from emg_stream.cli.system.shortcuts import add_shortcuts, remove_shortcuts
from tests.support import cli

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="it moves HOME as on Linux"),
]


@pytest.fixture
def home(tmp_path, monkeypatch):
    pytest.importorskip("PyQt6.QtWidgets", exc_type=ImportError)
    folder = tmp_path / "ż home"
    (folder / "Desktop").mkdir(parents=True)
    monkeypatch.setenv("HOME", str(folder))
    for name in ("XDG_DATA_HOME", "XDG_CONFIG_HOME", "XDG_DESKTOP_DIR", "EMG_STREAM_HOME"):
        monkeypatch.delenv(name, raising=False)
    return folder


def test_linux_gets_two_entries_that_start_the_window_and_can_be_removed(home):
    assert cli("shortcut").returncode == 0
    paths = sorted(home.rglob("*.desktop"))
    assert [path.parent.name for path in paths] == ["applications", "Desktop"]
    entries = configparser.RawConfigParser()
    entries.read(paths[1], "utf-8")
    entry = entries["Desktop Entry"]
    assert b"emg-stream-app" in subprocess.check_output([*shlex.split(entry["Exec"]), "--help"])
    with Image.open(entry["Icon"]) as icon:
        assert len(icon.getcolors(1 << 16)) > 2
    assert cli("shortcut", "--remove").stderr.count("Removed") == 2
    assert not list(home.rglob("*.desktop"))


def test_macos_gets_an_application(home):
    menu, desktop = add_shortcuts("darwin")
    assert menu == home / "Applications" / "emg-stream.app"
    about = plistlib.loads((menu / "Contents" / "Info.plist").read_bytes())
    with Image.open(menu / "Contents" / "Resources" / about["CFBundleIconFile"]) as icon:
        assert icon.format == "ICNS"
    assert about["CFBundleExecutable"] in [path.name for path in (menu / "Contents" / "MacOS").iterdir()]
    assert remove_shortcuts("darwin") == [menu, desktop]
    assert not menu.exists()
