"""The same latency with the dashboard drawing and the recorder writing, beside the same relay."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from tools.benchmarks.latency import RELAY, product, race


def measure(quick: bool) -> dict[str, float]:
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        loaded = product("--record", str(Path(scratch, "run.xdf")))
        ours, relay = (each.latencies for each in race([loaded, RELAY], 15 if quick else 45))
    seconds = {
        "p50_ms": np.median(ours),
        "p99_ms": np.percentile(ours, 99),
        "max_ms": ours.max(),
        "relay_p99_ms": np.percentile(relay, 99),
    }
    return {key: 1e3 * each for key, each in seconds.items()}
