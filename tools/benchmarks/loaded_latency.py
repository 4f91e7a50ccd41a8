"""The same latency with the dashboard drawing and the recorder writing."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from tools.benchmarks.latency import latencies, product


def measure(quick: bool) -> dict[str, float]:
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        (taken,) = latencies([product("--record", str(Path(scratch, "run.xdf")))], 15 if quick else 45)
    return {f"p{q}_ms": 1e3 * np.percentile(taken, q) for q in (50, 99)} | {"max_ms": 1e3 * taken.max()}
