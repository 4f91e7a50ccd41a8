"""`analyze` of 16 channels with all its outputs: against the first release, and at ten times the length."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

from emg_stream.sources.synthetic import Exercise
from tools.benchmarks.release import ROOT, release

RATE_HZ, CHANNELS = 2000, 16
_COMMAND = """
import atexit, sys, time, psutil
from pathlib import Path

def tell():
    status = Path("/proc/self/status")
    if status.exists():
        peak = 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    else:
        peak = getattr(psutil.Process().memory_info(), "peak_wset", float("nan"))
    print(time.process_time(), peak)

atexit.register(tell)
from emg_stream.cli import main
main()
"""


def measure(quick: bool) -> dict[str, float]:
    """Times are CPU seconds of the whole command, from a new process with its kernels already compiled."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        files = {minutes: _write(folder / f"{minutes}.edf", minutes) for minutes in (2, 6, 10, 60)}
        trees = [ROOT, *release()]
        for tree in trees:
            _run(tree, files[2], "--channels", "1")
        rounds = [[_run(tree, files[10])[0] for tree in trees] for _ in range(1 if quick else 3)]
        (short_s, short_bytes), (long_s, long_bytes) = _run(ROOT, files[6]), _run(ROOT, files[60])
    figures = {"ten_minutes_s": median(each[0] for each in rounds)}
    if len(trees) > 1:
        figures["ratio"] = median(before / now for now, before in rounds)
    return figures | {
        "hour_over_six_minutes": long_s / short_s,
        "memory_per_copy_of_samples": (long_bytes - short_bytes) / (54 * 60 * RATE_HZ * CHANNELS * 8),
    }


def _write(path: Path, minutes: int) -> Path:
    from edfio import Edf, EdfSignal

    rng = np.random.default_rng(0)
    sets = [
        Exercise("", 0.5, 2, 2.2, period_s=3.0, count=14, velocity_fall=fall).emg(60, RATE_HZ, rng)
        for fall in (0, 0.3)
    ]
    signals = [
        EdfSignal(
            np.roll(np.tile(sets[k % 2], minutes), 37 * k), RATE_HZ, label=f"EMG {k}", physical_dimension="mV"
        )
        for k in range(CHANNELS)
    ]
    Edf(signals).write(path)
    return path


def _run(tree: Path, path: Path, *flags: str) -> tuple[float, float]:
    """Return the command's CPU seconds and its peak memory in bytes."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-P", "-c", _COMMAND, "analyze", str(path), "--out", out, *flags]
        environment = os.environ | {"PYTHONPATH": str(tree)}
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak
