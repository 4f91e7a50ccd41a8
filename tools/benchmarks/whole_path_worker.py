"""Times the analysis of whichever emg_stream is on the path, frame by frame as a live run feeds it.

Each line on stdin asks for one round with so many channels, and the answer is a line of JSON. A line that
ends in "stages" asks for each stage's share instead, which only the present code can give.
"""

import json
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from importlib import import_module
from typing import Any
from unittest.mock import patch

import numpy as np

from emg_stream.analysis import analyzer as analysis

FRAME = 26
_STAGES = {
    "fast_lane": ["lanes.fast.FastLane.push"],
    "hum_search": ["lanes.fast.FastLane.settle"],
    "cleaning": ["lanes.cleaning.Cleaner.clean"],
    "slow_features": ["lanes.slow_features.SlowFeatures.update"],
    "quality": ["lanes.slow.SlowLane.next_hop", "quality.checks.SignalChecks.update"],
    "counting": ["segments.activity.ActivityDetector.update", "segments.counting.Counting.update"],
    "verdict": ["slow_path.SlowPath.step"],
}
"""A stage's time is that of its methods, less that of the other stages which they call."""


def run(data: np.ndarray) -> dict[str, Any]:
    channels = data.shape[1]
    info = analysis.StreamInfo(FRAME / 0.0135, tuple(f"e{k}" for k in range(channels)), "mV")
    analyzer = analysis.Analyzer(info, analysis.AnalysisSettings())
    fast, slow, values, seconds = analyzer.fast, analyzer.slow, {}, 0.0
    # A live frame has just been received, so it does not come from far memory. Nor do these.
    arrived = np.empty((8, FRAME, channels))
    frames = list(arrived)
    for piece in data[: len(data) // arrived[..., 0].size * arrived[..., 0].size].reshape(-1, *arrived.shape):
        arrived[:] = piece
        began = time.thread_time()
        for frame in frames:
            fast.push(frame)
            fast.settle()
            while slow.ready:
                for result in slow.step():
                    values = getattr(result, "values", values)
        seconds += time.thread_time() - began
    return {
        "core_share": seconds * info.rate_hz / len(data),
        "mdf": values["mdf"].tolist(),
        "judged": float(np.isfinite(values["fatigue_level"]).mean()),
    }


def stage_seconds(data: np.ndarray) -> dict[str, float]:
    """Each call counts with the least of its times in three runs, which leaves interruptions out."""
    runs = [_calls(data) for _ in range(3)]
    return {stage: float(np.min([each[stage] for each in runs], axis=0).sum()) for stage in _STAGES}


def _calls(data: np.ndarray) -> dict[str, list[float]]:
    calls: dict[str, list[float]] = defaultdict(list)
    inner = [0.0]

    def timed(stage: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            inner.append(0.0)
            began = time.perf_counter()
            result = method(*arguments)
            took = time.perf_counter() - began
            calls[stage].append(took - inner.pop())
            inner[-1] += took
            return result

        return call

    with ExitStack() as patches:
        for stage, places in _STAGES.items():
            for module, owner, name in (place.rsplit(".", 2) for place in places):
                kind = getattr(import_module(f"emg_stream.analysis.{module}"), owner)
                patches.enter_context(patch.object(kind, name, timed(stage, getattr(kind, name))))
        run(data)
    return calls


if __name__ == "__main__":
    signal = np.load(sys.argv[1])
    for line in sys.stdin:
        count, *stages = line.split()
        columns = [np.roll(signal[:, k % signal.shape[1]], 7 * k) for k in range(int(count))]
        print(json.dumps((stage_seconds if stages else run)(np.column_stack(columns))), flush=True)
