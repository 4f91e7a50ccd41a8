"""Conduction velocity on a grid of 64, beside the rest of the slow worker and beside plain numpy."""

import time
from collections.abc import Callable

import numpy as np

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.analysis.grid.velocity import SURVEY_S, Velocity
from emg_stream.model.layout import DEMO_LAYOUT
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import Floats
from emg_stream.sources.synthetic_grid import RATE_HZ, grid_signal
from tools.benchmarks.timing import take_turns

_SETTLED_S, _HOPS, _SPACING_M = 10, 32, 0.008
_CHOOSING = SURVEY_S / 30
"""The share of a hold of 30 s in which the electrodes are chosen."""
_STEP, _FINE_STEPS = 0.25, np.array([-1, 0, 1]) / 32


def measure(quick: bool) -> dict[str, float]:
    signal = grid_signal(_SETTLED_S + _HOPS / 4)

    def filled(layout: str | None) -> Analyzer:
        """Return an analyzer whose slow worker has `_HOPS` hops of a steady hold before it."""
        analyzer, settled = Analyzer(signal.info, AnalysisSettings(layout=layout)), int(_SETTLED_S * RATE_HZ)
        analyzer.push(signal.data[:settled])
        analyzer.fast.push(signal.data[settled:])
        return analyzer

    def slow_worker(layout: str | None) -> float:
        slow = filled(layout).slow
        return _seconds(lambda: [slow.step() for _ in range(_HOPS)])

    analyzer = filled(DEMO_LAYOUT)
    plan, ring = analyzer.plan, analyzer.fast.filtered
    ends = range(analyzer.slow.position + plan.slow.hop, ring.head + 1, plan.slow.hop)

    def chosen() -> Velocity:
        velocity = Velocity(plan.grids[0], plan, ring)
        for end in range(ends[0] - 8 * plan.slow.hop, ends[0], plan.slow.hop):
            velocity.update(end, True, ())
        return velocity

    def ours(velocity: Velocity, active_hops: range) -> float:
        return _seconds(lambda: [velocity.update(end, True, ()) for end in active_hops]) / len(active_hops)

    velocity = chosen()
    windows = [ring.read(end - plan.slow.window, end)[:, velocity.chosen].T.copy() for end in ends]
    for end, window in zip(ends, windows, strict=True):
        found = velocity.update(end, True, ())
        np.testing.assert_allclose((found.velocity, found.correlation), plain_estimate(window), atol=0.02)
    shifts = _shifts(_scan(), plan.slow.window, len(velocity.chosen) - 2)
    seconds = take_turns(
        {
            "ours": lambda: ours(chosen(), ends),
            "choosing": lambda: ours(Velocity(plan.grids[0], plan, ring), ends[:8]),
            "numpy": lambda: _seconds(lambda: [plain_estimate(each) for each in windows[:8]]) / 8,
            "numpy_with_table": lambda: (
                _seconds(lambda: [plain_estimate(w, shifts) for w in windows]) / _HOPS
            ),
            "slow_worker": lambda: slow_worker(None) / _HOPS,
            "slow_worker_with_layout": lambda: slow_worker(DEMO_LAYOUT) / _HOPS,
        },
        3 if quick else 11,
    )
    return {
        "ratio": seconds["numpy"] / seconds["ours"],
        "against_table": seconds["numpy_with_table"] / seconds["ours"],
        "added": seconds["ours"] / seconds["slow_worker"],
        "added_to_a_hold": (_CHOOSING * seconds["choosing"] + (1 - _CHOOSING) * seconds["ours"])
        / seconds["slow_worker"],
        "added_while_choosing": seconds["choosing"] / seconds["slow_worker"],
        "added_by_layout": seconds["slow_worker_with_layout"] / seconds["slow_worker"] - 1,
    } | {f"{name}_us": 1e6 * each for name, each in seconds.items()}


def plain_estimate(electrodes: Floats, shifts: Floats | None = None) -> tuple[float, float]:
    """Return the velocity and the mean correlation of electrodes × samples, by the formula as it is written.

    `shifts` are the phase factors of the scan, if they were computed beforehand.
    """
    signals = np.diff(electrodes, 2, axis=0)
    spectra = np.fft.rfft(signals - signals.mean(axis=1, keepdims=True))
    count, samples = signals.shape

    def likelihood(factors: Floats) -> Floats:
        return (np.abs(np.einsum("tkf,kf->tf", factors, spectra)) ** 2).sum(axis=1)

    delays = _scan()
    delay = delays[likelihood(_shifts(delays, samples, count) if shifts is None else shifts).argmax()]
    before, at, after = likelihood(_shifts(delay + _FINE_STEPS, samples, count))
    delay += _FINE_STEPS[2] * (before - after) / (2 * (before + after - 2 * at))
    aligned = np.fft.irfft(spectra * _shifts(np.array([delay]), samples, count)[0], samples)
    return _SPACING_M * RATE_HZ / abs(delay), float(np.diag(np.corrcoef(aligned), 1).mean())


def _scan() -> Floats:
    delays = np.arange(_SPACING_M * RATE_HZ / 10, _SPACING_M * RATE_HZ / 1.5, _STEP)
    return np.concatenate([-delays, delays])


def _shifts(delays: Floats, samples: int, count: int) -> Floats:
    omega = 2 * np.pi * np.fft.rfftfreq(samples)
    return np.exp(1j * delays[:, None, None] * np.arange(count)[:, None] * omega)


def _seconds(work: Callable[[], object]) -> float:
    """Return this thread's CPU time, which other programs disturb less than the time on the clock."""
    began = time.thread_time()
    work()
    return time.thread_time() - began
