"""`run` on live sources, through processes, sockets and LSL."""

import json
import re
import signal
import socket
import subprocess
import sys
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

from emg_stream.formats import read_recording
from emg_stream.sources.liblsl import load_pylsl
from emg_stream.sources.synthetic import demo_signal
from emg_stream.sources.trigno.simulator import Fault, Quirks, Simulator
from tests.sources.live import RATE
from tests.support import COMMAND, assert_refused, cli, json_lines, shared_recording, wait_for

pytestmark = pytest.mark.slow

READER = """
import sys, numpy, pylsl
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", sys.argv[1], timeout=200)[0])
blocks = []
while sum(map(len, blocks)) < int(sys.argv[2]):
    blocks.append(inlet.pull_chunk(60, 4096, min_samples=1, as_numpy=True)[0])
    assert len(blocks[-1])
numpy.save(sys.argv[3], numpy.concatenate(blocks))
"""
FAULT_AT_S = 12
SERVED_S, RUN_S = FAULT_AT_S + 6, FAULT_AT_S + 9


@contextmanager
def running(*command):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(list(map(str, command)), text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def events(lines, kind):
    return [line for line in lines if line["type"] == "event" and line["kind"] == kind]


def test_real_curls_pass_from_simulator_to_another_lsl_process_unaltered(tmp_path):
    path, prefix, saved = (
        shared_recording("fatigue/curls_a321_10_5.csv.gz"),
        uuid.uuid4().hex,
        tmp_path / "raw.npy",
    )
    expected = read_recording(path).signals()[0].data
    # The simulator's clock runs 16 times fast to keep the test short, which the client must report.
    with (
        running(*COMMAND, "simulate", path, "--port", 0, "--quirk", "clock-ppm=15e6") as simulator,
        running(sys.executable, "-c", READER, f"{prefix}-raw", len(expected), saved) as reader,
    ):
        address = next(found[0] for line in simulator.stderr if (found := re.search(r"trigno://\S+", line)))
        run = cli(
            "run", address, "--headless", "--jsonl", "--lsl-out", "--lsl-prefix", prefix, "--lsl-wait", 100
        )
        assert run.returncode == 0, run.stderr
        assert reader.wait(100) == 0
        assert simulator.poll() is None
    lines = json_lines(run.stdout)
    assert lines[0]["rate_hz"] == pytest.approx(2148.148, abs=0.001)
    assert (lines[-1]["samples"], lines[-1]["lost_samples"]) == (len(expected), 0)
    np.testing.assert_allclose(np.load(saved), expected, rtol=1e-7)


def run_through(kind):
    """Return the JSON lines of a run with one fault, and the time at which each frame was sent."""
    sent = []
    simulator = Simulator(
        demo_signal(channels=1),
        faults=[Fault(kind, FAULT_AT_S)],
        on_frame=lambda frame: sent.append(time.perf_counter()),
        duration=SERVED_S,
    )
    with simulator:
        run = cli("run", f"trigno://127.0.0.1:{simulator.port}", "--headless", "--jsonl", "--duration", RUN_S)
    assert run.returncode == 0, run.stderr
    return json_lines(run.stdout), sent


@pytest.fixture(scope="module")
def faulty_runs():
    """They mostly wait, so they run side by side."""
    kinds = ("drop", "stall", "close", "restart")
    with ThreadPoolExecutor(len(kinds)) as pool:
        return dict(zip(kinds, pool.map(run_through, kinds), strict=True))


@pytest.mark.parametrize("kind", ["drop", "stall", "close", "restart"])
def test_a_fault_keeps_the_baseline_and_the_time(faulty_runs, kind):
    lines, sent = faulty_runs[kind]
    end, gaps, frame = lines[-1], events(lines, "gap"), round(FAULT_AT_S / 0.0135)
    assert sum(gap["samples"] for gap in gaps) == end["lost_samples"]
    assert len(events(lines, "reconnected")) == (kind in ("close", "restart"))
    if kind == "stall":
        assert (end["samples"], end["lost_samples"]) == (round(SERVED_S * RATE), 0)
    elif kind == "restart":
        assert end["samples"] + end["lost_samples"] == round(RUN_S * RATE)
        before, after = (
            min(sent[k] - k * 0.0135 for k in range(first, first + 20)) for first in (frame - 20, frame)
        )
        assert [gap["duration"] for gap in gaps] == [pytest.approx(after - before, abs=0.05)]
    else:
        assert end["samples"] + end["lost_samples"] == pytest.approx(SERVED_S * RATE, abs=0.05 * RATE)
    if kind == "drop":
        assert [gap["samples"] for gap in gaps] == [111 * 26]
    assert all(gap["t"] == pytest.approx(frame * 0.0135, abs=0.001) for gap in gaps)
    assert [baseline["t"] < FAULT_AT_S for baseline in events(lines, "baseline")] == [True]
    slow = [line for line in lines if line["type"] == "slow" and line["t"] > FAULT_AT_S - 0.3]
    assert len(slow) > 5
    # The level may be withheld through the gap and for 2 s after it, and then needs no new baseline.
    back_s = FAULT_AT_S + sum(gap["duration"] + 2 for gap in gaps)
    assert slow[-1]["t"] > back_s
    assert all(FAULT_AT_S < line["t"] < back_s for line in slow if line["fatigue_level"][0] is None)


def test_an_lsl_outlet_that_stays_away_leaves_a_gap_up_to_the_duration():
    pylsl, name = load_pylsl(), uuid.uuid4().hex
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EMG", 1, 1000, "double64", name))
    with running(*COMMAND, "run", f"lsl://{name}", "--headless", "--jsonl", "--duration", 3) as run:
        assert json.loads(run.stdout.readline())["type"] == "start"
        outlet.push_chunk(np.random.default_rng(0).normal(size=(1000, 1)))
        while json.loads(run.stdout.readline()).get("t", 0) < 0.98:
            pass
        del outlet
        lines = json_lines(run.stdout.read())
        assert run.wait(60) == 0
    assert (lines[-1]["samples"], lines[-1]["lost_samples"]) == (1000, 2000)
    assert [(gap["t"], gap["duration"]) for gap in events(lines, "gap")] == [(1, 2)]


def test_a_refused_connection_and_a_missing_stream_give_one_line():
    with socket.socket() as unused, ThreadPoolExecutor() as pool:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        refused, missing = pool.map(
            lambda s: cli("run", s, "--headless"), [f"trigno://{address}", "lsl://nobody"]
        )
    assert_refused(refused, 1, "Cannot connect", address)
    assert_refused(missing, 1, 'No LSL stream named "nobody"')
    assert [len(run.stderr.splitlines()) for run in (refused, missing)] == [1, 1]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
@pytest.mark.parametrize("while_starting", [False, True])
def test_ctrl_c_leaves_the_server_as_found(while_starting):
    quirks = Quirks(start_reply_s=1.5 * while_starting, big_endian=True)
    with (
        Simulator(demo_signal(channels=1), quirks=quirks) as sim,
        running(*COMMAND, "run", f"trigno://127.0.0.1:{sim.port}", "--headless", "--jsonl") as run,
    ):
        wait_for(lambda: "START" in sim.commands, 200)
        while not while_starting and json.loads(run.stdout.readline())["type"] != "fast":
            pass
        run.send_signal(signal.SIGINT)
        run.stdout.read()
        assert run.wait(30) in ((0, 130) if while_starting else (0,))
        assert "Traceback" not in run.stderr.read()
        wait_for(lambda: sim.commands[-1] == "QUIT")
        assert list(sim.commands)[-4:-1] == ["STOP", "ENDIAN BIG", "BACKWARDS COMPATIBILITY ON"]
