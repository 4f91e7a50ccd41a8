"""Faults around a real `run` process. Every sample must be delivered or reported lost."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import psutil
import pytest

from emg_stream import read_recording
from emg_stream.model.errors import InputError
from emg_stream.sources.synthetic import demo_signal
from emg_stream.sources.trigno.simulator import Simulator
from tests.outputs.recordings import records_of, streams_of
from tests.sources.live import RATE, numbered
from tests.support import COMMAND, json_lines, wait_for

pytestmark = pytest.mark.slow

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals or terminals")
linux = pytest.mark.skipif(sys.platform != "linux", reason="limits the file size of a running process")


class Run:
    """A recording process, whose messages go to a file and whose output goes to a pipe."""

    def __init__(self, folder, *arguments, stdin=subprocess.DEVNULL):
        self.path, self._log = folder / "trial.xdf", folder / "messages.txt"
        command = [*COMMAND, "run", "--headless", "--jsonl", "--record", self.path, *arguments]
        with self._log.open("wb") as log:
            self.process = psutil.Popen(
                list(map(str, command)),
                stdin=stdin,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env=os.environ | {"TMPDIR": str(folder)},
            )

    @property
    def messages(self):
        return self._log.read_text(encoding="utf-8")

    @property
    def recorded(self):
        try:
            return read_recording(self.path).signals()[0].data
        except InputError:
            return np.empty((0, 0))

    def read_until(self, t):
        while json.loads(self.process.stdout.readline()).get("t", 0) < t:
            pass

    def read_until_told(self, words):
        deadline = time.monotonic() + 60
        while words not in self.messages:
            assert self.process.stdout.readline(), self.messages
            assert time.monotonic() < deadline, self.messages

    def interrupt(self, number=signal.SIGINT):
        self.process.send_signal(number)
        return json.loads(self.process.stdout.read().splitlines()[-1])

    def assert_ended(self, status):
        assert self.process.wait(60) == status, self.messages
        assert "Traceback" not in self.messages

    def assert_closed_properly(self):
        streams = streams_of(self.path)
        assert records_of(streams)[-1] == {"type": "end", "samples": len(self.recorded), "lost_samples": 0}
        assert streams["raw"]["footer"]["info"]["sample_count"] == [str(len(self.recorded))]


@contextmanager
def running(folder, *arguments, **options):
    run = Run(folder, *arguments, **options)
    with run.process:
        try:
            yield run
        finally:
            if run.process.poll() is None:
                run.process.kill()


@pytest.fixture
def live(tmp_path):
    with Simulator(numbered(200)) as server, running(tmp_path, f"trigno://127.0.0.1:{server.port}") as run:
        yield run


def assert_numbered_from_0(data):
    np.testing.assert_array_equal(np.rint(data[:, 0] * 1000), 1 + np.arange(len(data)))


def test_a_killed_process_loses_at_most_a_second(live):
    live.read_until(3.3)
    live.process.kill()
    rest = live.process.stdout.read().rpartition("\n")[0]
    shown = max([3.3, *(line["t"] for line in json_lines(rest, "fast"))])
    assert len(live.recorded) >= (shown - 1) * RATE
    assert_numbered_from_0(live.recorded)
    assert len(streams_of(live.path)["raw"]["time_series"]) >= (shown - 1) * RATE
    assert "cut off" in read_recording(live.path).warnings[0]


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_closes_the_recording_with_every_sample(live, number):
    live.read_until(1.0)
    live.process.send_signal(number)
    end = live.interrupt(number)
    live.assert_ended(0)
    assert end == {"type": "end", "samples": len(live.recorded), "lost_samples": 0}
    assert_numbered_from_0(live.recorded)
    live.assert_closed_properly()


@posix
def test_a_pipe_that_stays_stuck_holds_up_neither_the_recording_nor_ctrl_c(live):
    wait_for(lambda: "JSON output is not keeping up" in live.messages)
    stuck_at = len(live.recorded)
    wait_for(lambda: time.sleep(0.2) or len(live.recorded) > stuck_at + RATE)
    live.process.send_signal(signal.SIGINT)
    live.assert_ended(1)
    assert "JSON output did not keep up and is incomplete" in live.messages
    assert_numbered_from_0(live.recorded)
    live.assert_closed_properly()


@posix
def test_a_pipe_that_was_stuck_for_long_is_told_which_windows_it_lacks(tmp_path):
    with running(tmp_path, "--speed", 100, "--loop") as run:
        wait_for(lambda: "JSON output is too far behind and is losing data" in run.messages, 200)
        run.process.send_signal(signal.SIGINT)
        lines = json_lines(run.process.stdout.read())
        run.assert_ended(1)
    start, samples = lines[0], lines[-1]["samples"]
    for lane in ("fast", "slow"):
        window, hop = start[f"{lane}_window_samples"], start[f"{lane}_hop_samples"]
        skipped = sum(line.get(f"skipped_{lane}", 0) for line in lines)
        assert skipped > 0
        assert skipped + sum(line["type"] == lane for line in lines) == samples // hop - (window - 1) // hop
    demo = demo_signal().data
    np.testing.assert_array_equal(run.recorded, demo[np.arange(samples) % len(demo)])


@posix
def test_a_typed_marker_and_reset_outlive_a_kill(tmp_path):
    keyboard, terminal = os.openpty()
    with (
        os.fdopen(keyboard, "wb", 0) as keys,
        os.fdopen(terminal, "rb") as stdin,
        running(tmp_path, stdin=stdin) as run,
    ):
        run.read_until(0.5)
        keys.write(b"left leg\nreset\n")
        wait_for(lambda: run.process.stdout.readline() and b"was reset" in run.path.read_bytes())
        run.read_until(2.0)
    marker, reset = read_recording(run.path).events
    assert (marker.kind, marker.message, reset.kind) == ("marker", "left leg", "baseline_reset")
    assert 0.5 <= marker.t <= reset.t


def test_a_closed_pipe_does_not_end_a_recording(tmp_path):
    with running(tmp_path, "--speed", 10, "--duration", 20) as run:
        run.read_until(1.0)
        run.process.stdout.close()
        run.assert_ended(0)
    assert "has closed it" in run.messages
    np.testing.assert_array_equal(run.recorded, demo_signal().data[: round(20 * RATE)])
    run.assert_closed_properly()


def fill_the_disk(run, limit):
    run.read_until(1.0)
    run.process.rlimit(psutil.RLIMIT_FSIZE, (limit, psutil.RLIM_INFINITY))
    run.read_until_told("Cannot write to")


@linux
def test_a_full_disk_is_told_at_once_and_nothing_is_lost_when_space_returns(live):
    fill_the_disk(live, 200_000)
    held_from = len(streams_of(live.path)["raw"]["time_series"]) / RATE
    assert float(re.search(r"([\d.]+) s\] warning: Cannot write", live.messages)[1]) < held_from + 2
    live.read_until(held_from + 2)
    live.process.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
    live.read_until_told("Nothing was lost")
    end = live.interrupt()
    live.assert_ended(0)
    assert end["samples"] == len(live.recorded)
    assert_numbered_from_0(live.recorded)
    live.assert_closed_properly()


@linux
def test_a_disk_that_stays_full_leaves_a_valid_file_and_the_rest_in_another(live, tmp_path, caplog):
    fill_the_disk(live, 500_000)
    end = live.interrupt()
    live.assert_ended(1)
    (rest,) = tmp_path.glob("*/trial-rest.xdf")
    assert str(rest) in live.messages
    volts = np.concatenate([streams_of(path)["raw"]["time_series"] for path in (live.path, rest)])
    assert not [record for record in caplog.records if record.levelname == "ERROR"]
    assert len(volts) == end["samples"]
    assert_numbered_from_0(1000 * volts.astype(float))
