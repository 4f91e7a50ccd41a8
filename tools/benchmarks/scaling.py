"""The cost of each lane at ten times the channels and ten times the window, over its cost at 16 channels."""

import numpy as np

from tools.benchmarks import fast, slow
from tools.benchmarks.plain import FRAME
from tools.benchmarks.timing import emg, new_analyzer, stopwatch, take_turns

_CASES: dict[str, tuple[int, dict[str, float]]] = {
    "usual": (16, {}),
    "10x_channels": (160, {}),
    "10x_window": (16, {"fast_window_ms": 2500, "slow_window_ms": 10_000}),
}


def measure(quick: bool) -> dict[str, float]:
    lanes: dict[str, dict] = {"fast": {}, "slow": {}}
    for case, (channels, settings) in _CASES.items():
        frames = np.split(emg(fast.FRAMES * FRAME, channels), fast.FRAMES)
        lanes["fast"][case] = fast.player(new_analyzer(channels, **settings), frames)
        lanes["slow"][case] = stopwatch(slow.updater(*slow.filled(channels, **settings)[:2]))
    figures = {}
    for lane, contenders in lanes.items():
        seconds = take_turns(contenders, 31 if quick else 101)
        figures |= {f"{lane}_{case}": seconds[case] / seconds["usual"] for case in _CASES if case != "usual"}
    return figures
