"""The size of a Trigno recording of 16 channels, against the first release."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyxdf

from emg_stream import read_recording
from tools.benchmarks.processes import LONGEST_S, Trigno
from tools.benchmarks.release import ROOT, release

_SECONDS = 30


def measure(quick: bool) -> dict[str, float]:
    """Both versions record the same signal at once. The sizes are those of the whole files."""
    trees = [ROOT, *release()]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:
        paths = [Path(scratch, f"{number}.xdf") for number in range(len(trees))]
        sizes = list(pool.map(_record, trees, paths))
        figures = {"gb_per_hour": sizes[0] * 3600 / _SECONDS / 1e9}
        if len(trees) > 1:
            _check(*paths)
            figures["ratio"] = sizes[1] / sizes[0]
    return figures


def _record(tree: Path, path: Path) -> int:
    with Trigno(_SECONDS + 5) as trigno:
        command = [sys.executable, "-P", "-m", "emg_stream", "run", trigno.address, "--headless"]
        command += ["--record", str(path), "--duration", str(_SECONDS)]
        environment = os.environ | {"PYTHONPATH": str(tree)}
        subprocess.run(command, env=environment, capture_output=True, check=True, timeout=LONGEST_S)
    return path.stat().st_size


def _check(now: Path, before: Path) -> None:
    """The smaller file has the same samples, and pyxdf finds every stream in it, with every window."""
    np.testing.assert_array_equal(*(read_recording(path).signals()[0].data for path in (now, before)))
    kept, earlier = (
        {each["info"]["name"][0]: len(each["time_stamps"]) for each in pyxdf.load_xdf(path)[0]}
        for path in (now, before)
    )
    regular = [f"emg-stream-{name}" for name in ("raw", "fast", "slow")]
    if earlier.keys() - kept.keys() or any(kept[name] != earlier[name] for name in regular):
        raise AssertionError(f"The recording holds {kept}, and the release's {earlier}.")
