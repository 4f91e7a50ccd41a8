"""One slow update (MDF, MNF, Dimitrov index, WIRE51), beside scipy and PyWavelets."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pywt
from scipy import signal

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.model.stream import Floats
from tools.benchmarks.timing import RATE_HZ, emg, new_analyzer, stopwatch, take_turns

HOPS = 16


def measure(quick: bool) -> dict[str, float]:
    figures = {}
    for channels in (16, 256):
        ours, ends, windows = filled(channels)
        found = [ours.slow.features.update(end)[2] for end in ends][-1]
        for key, expected in _plain(windows[-1], resample=True).items():
            np.testing.assert_allclose(found[key], expected, rtol=1e-8, err_msg=key)
        contenders = {"ours": stopwatch(updater(ours, ends))}
        for name, resample in (("scipy", False), ("scipy_resampling", True)):
            work = partial(_plain, resample=resample)
            contenders[name] = stopwatch(lambda work=work, windows=windows: list(map(work, windows)))
        seconds = take_turns(contenders, 7 if quick else 21)
        # The peer is credited with its cheaper form, although only the other gives the same WIRE51.
        figures[f"slow_{channels}"] = min(seconds["scipy"], seconds["scipy_resampling"]) / seconds["ours"]
        figures |= {f"slow_{channels}_{name}_us": 1e6 * each / HOPS for name, each in seconds.items()}
    return figures


def filled(channels: int, **settings: object) -> tuple[Analyzer, range, list[Floats]]:
    """Return an analyzer with full rings, and the ends and channels × samples of its last windows."""
    analyzer = new_analyzer(channels, **settings)
    lane = analyzer.start.slow
    last = lane.hop * (HOPS + lane.window // lane.hop)
    analyzer.fast.push(emg(last, channels))
    ends = range(last - (HOPS - 1) * lane.hop, last + 1, lane.hop)
    return analyzer, ends, [analyzer.fast.filtered.read(end - lane.window, end).T.copy() for end in ends]


def updater(analyzer: Analyzer, ends: range) -> Callable[[], None]:
    def update() -> None:
        for end in ends:
            analyzer.slow.features.update(end)

    return update


def _plain(x: Floats, resample: bool) -> dict[str, Floats]:
    f, p = signal.welch(x, RATE_HZ, nperseg=256)
    df, inside = f[1], (f >= 20) & (f <= 450)
    f, p = f[inside], p[:, inside]
    below, rows = p.cumsum(axis=1), np.arange(len(x))
    half = below[:, -1] / 2
    k = (below >= half[:, None]).argmax(axis=1)
    levels = pywt.wavedec(
        signal.resample_poly(x, 27, 52, axis=1, padtype="symmetric") if resample else x, "sym5", level=5
    )
    return {
        "mdf": f[k] + df / 2 - df * (below[rows, k] - half) / p[rows, k],
        "mnf": p @ f / below[:, -1],
        "di": p @ (1 / f) / (p @ f**5),
        "wire51": (levels[1] ** 2).sum(axis=1) / (levels[-1] ** 2).sum(axis=1),
    }
