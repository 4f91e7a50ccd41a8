"""The command with a kernel cache that is empty, or lacks some kernels."""

import json
import os
import signal
import socket
import subprocess
import sys

import numpy as np
import psutil
import pytest

from emg_stream import read_recording
from emg_stream.engine.first_start.helpers import Helpers
from emg_stream.engine.first_start.rehearsal import Job
from emg_stream.sources.trigno.simulator import Simulator
from tests.sources.live import numbered
from tests.support import COMMAND, assert_refused, cli, wait_for

pytestmark = pytest.mark.slow

_SURPRISES = """
import json, sys
from unittest.mock import patch
import numpy as np
from numba.core.dispatcher import Dispatcher
from emg_stream.analysis.analyzer import Analyzer
from emg_stream.engine.first_start.kernels import prepare_kernels
from emg_stream.engine.first_start.rehearsal import Job, rehearse
from emg_stream.model.settings import Settings
from emg_stream.sources.opening import find_feed

def refuse(kernel, signature):
    sys.exit(f"{kernel.py_func.__module__}.{kernel.py_func.__name__}{signature}")

def with_faults(case):
    settings, chunks = Settings.parse(case | {"speed": "max"}), []
    with find_feed(settings) as feed:
        while sum(map(len, chunks)) < (15 if "source" in case else 45) * feed.info.rate_hz:
            chunks.append(feed.source.read().data)
    t = np.arange(sum(map(len, chunks)))[:, None] / feed.info.rate_hz
    faults = 0.05 * np.sin(2 * np.pi * 50 * t) + 0.6 * np.exp(-(((t % 0.9 - 0.4) / 0.01) ** 2))
    faults[abs(t - 9) < 0.3] = np.nan
    return feed.info, settings.analysis(), np.concatenate(chunks) + faults

cases = [with_faults(each) for each in json.loads(sys.argv[1])]
with patch.object(Dispatcher, "compile", refuse):
    lanes = [Analyzer(info, settings).fast for info, settings, _ in cases]
for lane, (_, settings, data) in zip(lanes, cases):
    for part in ("features", "hum"):
        rehearse(Job(part, settings.grid, settings.features))
    with patch.object(Dispatcher, "compile", refuse):
        lane.push(data)
for info, settings, data in cases:
    prepare_kernels(settings).wait()
    with patch.object(Dispatcher, "compile", refuse):
        analyzer = Analyzer(info, settings)
        analyzer.push(data)
        analyzer.reset_baseline()
        analyzer.finish()
"""


@pytest.fixture
def empty_cache(tmp_path):
    return os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}


def test_no_kernel_is_needed_to_set_up_a_run_and_none_is_first_met_in_the_middle_of_one():
    cases = [
        {},
        {"channels": "1", "rate": 1000, "mains": "60"},
        {"rate": 4000, "features": "all", "slow_window_ms": 500, "heartbeat": "off"},
        {"grid": True},
        {"source": "demo-grid"},
    ]
    done = subprocess.run(
        [sys.executable, "-c", _SURPRISES, json.dumps(cases)], capture_output=True, text=True, timeout=280
    )
    assert done.returncode == 0, done.stderr


def test_a_refused_connection_is_reported_before_the_lanes_are_compiled(empty_cache, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = cli("run", f"trigno://127.0.0.1:{closed.getsockname()[1]}", "--headless", env=empty_cache)
    assert_refused(done, 1, "Cannot connect")
    assert not list(tmp_path.rglob("sliding.*.nbc"))


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_ctrl_c_while_compiling_keeps_the_recording_and_leaves_no_process(empty_cache, tmp_path):
    with Simulator(numbered(200)) as server:
        command = [*COMMAND, "run", f"trigno://127.0.0.1:{server.port}", "--headless", "--jsonl"]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with psutil.Popen(
            [*command, "--record", tmp_path / "a.xdf"], env=empty_cache, text=True, **pipes
        ) as run:
            next(line for line in run.stdout if json.loads(line)["type"] == "health")
            helpers = run.children()
            run.send_signal(signal.SIGINT)
            out, err = run.communicate(timeout=120)
    assert run.returncode == 0
    assert "Compiling the analysis" in err
    assert "no verdict" in err
    assert helpers
    assert not any(helper.is_running() for helper in helpers)
    values = read_recording(tmp_path / "a.xdf").channels[0].values
    assert len(values) == json.loads(out.splitlines()[-1])["samples"] > 0
    np.testing.assert_array_equal(np.rint(1000 * values), 1 + np.arange(len(values)))


def test_a_helper_leaves_its_kernels_in_the_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    helpers = Helpers()
    try:
        wait_for(helpers.ask(Job("pictures")).is_set, 240)
    finally:
        helpers.close()
    assert {path.name.split(".")[0] for path in tmp_path.rglob("*.nbc")} == {"raster"}


@pytest.mark.parametrize("python", ["missing", "another program"])
def test_without_helpers_the_program_compiles_for_itself(empty_cache, python):
    script = f"""
import sys
from emg_stream.dsp.raster import paint_signals
from emg_stream.engine.first_start import helpers, kernels, rehearsal
from emg_stream.model.settings import AnalysisSettings
if {python == "missing"}:
    sys.executable += "-missing"
helpers._PROGRAM = "print(end='?')"
rehearsal._PARTS.update({{part: id for part in rehearsal._PARTS if part != "pictures"}})
kernels.prepare_kernels(AnalysisSettings(), window=True).wait()
print(len(paint_signals.signatures))
"""
    done = subprocess.run([sys.executable, "-c", script], env=empty_cache, capture_output=True, timeout=240)
    assert done.stdout.split() == [b"1"], done.stderr
