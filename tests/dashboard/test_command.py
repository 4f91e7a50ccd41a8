"""The dashboard as a program."""

import signal
import socket
import subprocess
import sys

import pytest
from PyQt6.QtGui import QImage

from emg_stream import read_recording
from emg_stream.dashboard.availability import install_advice
from tests.support import COMMAND, assert_refused, cli, json_lines, wait_for

pytestmark = pytest.mark.slow


def test_a_screenshot_is_saved_when_the_run_ends(tmp_path):
    done = cli("run", "--speed", "max", "--duration", 20, "--jsonl", "--screenshot", tmp_path / "end.png")
    assert done.returncode == 0, done.stderr
    assert json_lines(done.stdout)[-1] == {"type": "end", "samples": 38519, "lost_samples": 0}
    image = QImage(str(tmp_path / "end.png"))
    assert (image.width(), image.height()) == (1366, 768)
    assert len({image.pixel(x, y) for x in range(0, 1366, 7) for y in range(0, 768, 7)}) > 100


@pytest.mark.parametrize(("name", "word"), [("missing/end.png", "does not exist"), ("data.csv", ".png")])
def test_a_bad_screenshot_path_is_refused_before_the_run(tmp_path, name, word):
    done = cli("run", "--jsonl", "--screenshot", tmp_path / name)
    assert_refused(done, 2, word)
    assert not done.stdout


def test_a_source_that_does_not_open_ends_the_command():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        assert_refused(cli("run", f"trigno://127.0.0.1:{unheard.getsockname()[1]}"), 1, "Cannot connect")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_closes_the_recording_and_saves_the_screenshot(tmp_path):
    path = tmp_path / "run.xdf"
    command = [*COMMAND, "run", "--loop", "--record", path, "--screenshot", tmp_path / "end.png"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: path.exists() and path.stat().st_size > 100_000, 200)
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 0, errors
    assert not read_recording(path).warnings
    assert (tmp_path / "end.png").exists()


_WITHOUT_A_CONSOLE = """
import sys
from emg_stream.cli import desktop
from emg_stream.dashboard.window import Window

def advance(window, real=Window.advance):
    real(window)
    seen.append((window.view, window.banner.trouble))
    if len(seen) == 1:
        raise KeyError("a fault in drawing")
    window.close()

seen, Window.advance, out = [], advance, sys.stdout
sys.stdout = sys.stderr = None
try:
    desktop.main()
finally:
    print(*seen[1], file=out, flush=True)
"""


def test_the_app_opens_on_the_start_view_without_a_console_and_outlives_a_fault():
    done = subprocess.run(
        [sys.executable, "-c", _WITHOUT_A_CONSOLE], capture_output=True, text=True, timeout=240
    )
    assert done.stdout.startswith("start Error: An unexpected fault (KeyError"), done.stderr
    assert done.returncode == 1


def test_missing_libraries_are_named_with_their_packages():
    advice = install_advice("libxcb-cursor.so.0 => not found\nlibEGL.so.1 => not found\nlibc.so.6 => /lib/c")
    assert "apt install libegl1 libxcb-cursor0`" in advice
