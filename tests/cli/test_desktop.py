"""`emg-stream-app` as a program."""

import os
import subprocess
import sys

import pytest

from tests.support import wait_for

pytestmark = pytest.mark.slow
APP = [sys.executable, "-m", "emg_stream.cli.desktop"]


@pytest.mark.parametrize(
    ("argument", "status", "words"),
    [("--help", 0, "Usage"), ("--version", 0, "emg-stream "), ("a.csv", 2, "a.csv")],
)
def test_a_command_line_is_answered_without_a_window(argument, status, words):
    done = subprocess.run([*APP, argument], capture_output=True, text=True, timeout=120)
    assert done.returncode == status
    assert words in (done.stderr if status else done.stdout)


@pytest.mark.skipif(sys.platform != "linux", reason="a script stands in for the message box")
@pytest.mark.parametrize(
    ("body", "shown", "logged"),
    [
        ("{}['lost']", "KeyError", "Traceback"),
        ("os.write(2, b'said by Qt') and os.abort()", "stopped unexpectedly", "said by Qt"),
        ("None", None, ""),
    ],
)
def test_a_failure_without_a_console_is_logged_and_shown(tmp_path, body, shown, logged):
    box = tmp_path / "osascript"
    box.write_text(f'#!/bin/sh\necho "$4" > "{tmp_path}/draft"; mv "{tmp_path}/draft" "{tmp_path}/shown"\n')
    box.chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}", "EMG_STREAM_HOME": str(tmp_path)}
    del environment["QT_QPA_PLATFORM"]
    code = f"import os; from emg_stream.cli import desktop; desktop._show = lambda: {body}; desktop.main()"
    status = subprocess.call(
        [sys.executable, "-c", code], env=environment, stderr=subprocess.DEVNULL, timeout=120
    )
    log = tmp_path / "log" / "emg-stream.log"
    assert logged in log.read_text()
    assert bool(status) == bool(shown)
    if shown:
        wait_for((tmp_path / "shown").exists)
        assert shown in (tmp_path / "shown").read_text()
        assert str(log) in (tmp_path / "shown").read_text()
    else:
        assert not (tmp_path / "shown").exists()
