"""From samples to the verdict, with the hum search and the quality checks, against the first release."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from emg_stream.sources.synthetic import demo_signal
from tools.benchmarks.release import ROOT, release

_SECONDS = 45


def measure(quick: bool) -> dict[str, float]:
    """Both versions analyse the demo's muscles in turns, each in its own process. Times are CPU time."""
    figures = {}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        signal = demo_signal(16)
        np.save(folder / "signal.npy", signal.data[: round(_SECONDS * signal.info.rate_hz)])
        trees = [ROOT, *release()]
        workers = [stack.enter_context(_worker(tree, folder / "signal.npy")) for tree in trees]
        for channels in (16, 256):
            rounds = [[_ask(each, f"{channels}") for each in workers] for _ in range(4 if quick else 10)][1:]
            _check(*rounds[0])
            if len(workers) > 1:
                ratios = (before["core_share"] / now["core_share"] for now, before in rounds)
                figures[f"{channels}"] = median(ratios)
            figures[f"{channels}_core_pct"] = 100 * median(each[0]["core_share"] for each in rounds)
            stages = _ask(workers[0], f"{channels} stages")
            figures |= {f"{channels}_{key}_pct": 100 * s / sum(stages.values()) for key, s in stages.items()}
    return figures


def _worker(tree: Path, signal: Path) -> subprocess.Popen[str]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("whole_path_worker.py")), str(signal)]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    return subprocess.Popen(
        command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def _ask(worker: subprocess.Popen[str], question: str) -> dict[str, Any]:
    assert worker.stdout
    print(question, file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def _check(now: dict[str, Any], before: dict[str, Any] | None = None) -> None:
    if now["judged"] < 0.8:
        sys.exit(f"Only {now['judged']:.0%} of the channels got a level, so the verdict was not timed.")
    if before is not None:
        np.testing.assert_allclose(now["mdf"], before["mdf"], rtol=1e-6)
