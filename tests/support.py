"""Helpers that tests of several packages share."""

import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
COMMAND = [sys.executable, "-m", "emg_stream"]

LSL_LOOPBACK = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
"""


def shared_recording(relative):
    """Return a path under the real recordings, which belong to other people, or skip the test."""
    path = ROOT.parent / "shared" / "recordings" / relative
    if not path.exists():
        pytest.skip(f"real recordings are not in ../shared/recordings ({relative})")
    return path


def cli(*arguments, **options):
    """Run the command as a user would."""
    command = [*COMMAND, *map(str, arguments)]
    options = {"stdin": subprocess.DEVNULL} | options if "input" not in options else options
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


def json_lines(text, kind=None):
    lines = [json.loads(line) for line in text.splitlines()]
    return [line for line in lines if kind in (None, line["type"])]


def assert_refused(process, status, *words):
    """The command ended with `status` and one error line that holds all of `words`."""
    assert process.returncode == status, process.stderr
    assert "Traceback" not in process.stderr
    errors = [line for line in process.stderr.splitlines() if line.startswith("Error: ")]
    assert len(errors) == 1, process.stderr
    assert all(word in errors[0] for word in words), errors[0]


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return value
