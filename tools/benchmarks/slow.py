"""One slow update (MDF, MNF, Dimitrov index, WIRE51), beside scipy and PyWavelets."""

from collections.abc import Callable
from functools import partial

import numpy as np

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.model.stream import Floats
from tools.benchmarks.plain import spectral
from tools.benchmarks.timing import emg, new_analyzer, stopwatch, take_turns

HOPS = 16


def measure(quick: bool) -> dict[str, float]:
    figures = {}
    for channels in (16, 256):
        ours, ends, windows = filled(channels)
        found = [ours.slow.features.update(end)[2] for end in ends][-1]
        for key, expected in spectral(windows[-1]).items():
            np.testing.assert_allclose(found[key], expected, rtol=1e-8, err_msg=key)
        contenders = {"ours": stopwatch(updater(ours, ends))}
        for name, work in (
            ("scipy_resampling", spectral),
            ("scipy", partial(spectral, resample=False)),
            ("floor", partial(np.copyto, np.empty_like(windows[0]))),
        ):
            contenders[name] = stopwatch(lambda work=work, windows=windows: list(map(work, windows)))
        seconds = take_turns(contenders, 7 if quick else 15)
        figures[f"slow_{channels}"] = seconds["scipy_resampling"] / seconds["ours"]
        figures[f"slow_{channels}_not_resampling"] = seconds["scipy"] / seconds["ours"]
        figures[f"slow_{channels}_over_floor"] = seconds["ours"] / seconds["floor"]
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
