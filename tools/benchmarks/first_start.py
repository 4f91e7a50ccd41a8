"""What a user waits for while the kernel cache is empty, against the first release."""

import compileall
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from emg_stream.sources.synthetic import demo_signal
from emg_stream.sources.trigno.simulator import Simulator
from tools.benchmarks.release import ROOT, release


def measure(quick: bool) -> dict[str, float]:
    """Times are seconds on the clock from the start of the process, since helpers compile beside it."""
    trees = [ROOT, *release()]
    for tree in trees:
        compileall.compile_dir(tree / "emg_stream", quiet=1)
    rounds = [[_times(tree) for tree in trees] for _ in range(1 if quick else 3)]
    figures = {f"{key}_s": median(each[0][key] for each in rounds) for key in rounds[0][0]}
    if len(trees) > 1:
        figures |= {key: median(before[key] / now[key] for now, before in rounds) for key in rounds[0][0]}
    return figures


def _times(tree: Path) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        refusal = _refusal(tree, one)
        feature, verdict = _first_results(tree, other)
        warm, _ = _first_results(tree, other)
    return {"refusal": refusal, "feature": feature, "verdict": verdict, "warm_feature": warm}


def _start(tree: Path, cache: str, port: int) -> "subprocess.Popen[str]":
    command = ["-P", "-m", "emg_stream", "run", f"trigno://127.0.0.1:{port}", "--headless", "--jsonl"]
    return subprocess.Popen(
        [sys.executable, *command],
        env=os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": cache},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def _refusal(tree: Path, cache: str) -> float:
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        began = time.perf_counter()
        _, said = _start(tree, cache, closed.getsockname()[1]).communicate()
    if "Cannot connect" not in said:
        raise RuntimeError(f"The refusal was not reported: {said}")
    return time.perf_counter() - began


def _first_results(tree: Path, cache: str) -> tuple[float, float]:
    """Return the time to the first fast and the first slow window of a simulated Trigno."""
    seen: dict[str, float] = {}
    with Simulator(demo_signal(), loop=True) as server:
        began = time.perf_counter()
        with _start(tree, cache, server.port) as run:
            assert run.stdout is not None
            for record in map(json.loads, run.stdout):
                seen.setdefault(record["type"], time.perf_counter() - began)
                if record["type"] == "slow" or record.get("lost_samples"):
                    break
            run.terminate()
            _, said = run.communicate()
    if "slow" not in seen:
        raise RuntimeError(f"The run lost samples, or ended before its first verdict: {said}")
    return seen["fast"], seen["slow"]
