"""Runs parts of the analysis on a stand-in signal, which loads or compiles exactly the kernels they use.

Each part imports its own modules, so that a helper process which compiles the fast lane starts sooner.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import Floats, StreamInfo

if TYPE_CHECKING:
    from emg_stream.analysis.lanes.plan import Plan

_INFO = StreamInfo(1000.0, ("working", "beating"), "mV")
_SECONDS = 20
"""Long enough for a baseline, a verdict and a heartbeat, whose kernels a run first calls when it has them."""


class Job(NamedTuple):
    """A key of `_PARTS`, and the settings that decide which kernels it uses."""

    part: str
    grid: bool = False
    features: tuple[str, ...] = ("default",)


def rehearse(job: Job) -> None:
    _PARTS[job.part](AnalysisSettings(grid=job.grid, features=job.features))


def _signal() -> Floats:
    t = np.arange(round(_SECONDS * _INFO.rate_hz)) / _INFO.rate_hz
    white = np.random.default_rng(0).normal(size=(len(t) + 2, 2))
    signal = 0.003 * (white[:-2] + white[1:-1] + white[2:])
    signal[t > 1, 0] *= 60
    from_beat = (t % 0.8 - 0.4) / 0.008
    signal[:, 1] += 0.5 * (1 - from_beat**2) * np.exp(-(from_beat**2) / 2)
    return signal


def _plan(settings: AnalysisSettings) -> "Plan":
    from emg_stream.analysis.lanes.plan import make_plan

    return make_plan(_INFO, settings, None)


def _features(settings: AnalysisSettings) -> None:
    from emg_stream.analysis.lanes.fast import FastLane

    plan = _plan(settings)
    FastLane(plan).push(np.ones((plan.fast.window, len(_INFO.channels))))


def _hum(settings: AnalysisSettings) -> None:
    from emg_stream.analysis.lanes.fast import FastLane

    lane = FastLane(_plan(settings))
    lane.raw.head = lane.filtered.head = lane.mains.interval
    lane.settle()


def _pictures(_: AnalysisSettings) -> None:
    from emg_stream.dsp.raster import warm_up_raster

    warm_up_raster()


def _spectra(settings: AnalysisSettings) -> None:
    from emg_stream.analysis.lanes.fast import FastLane
    from emg_stream.analysis.lanes.slow import SlowLane

    plan = _plan(settings)
    slow = SlowLane(plan, fast := FastLane(plan))
    for second in np.split(_signal(), _SECONDS):
        fast.push(second)
        while slow.ready:
            slow.next_hop()


def _checks(settings: AnalysisSettings) -> None:
    """A hop without samples needs none of the slow lane's kernels, so both can compile side by side."""
    from emg_stream.analysis.lanes.fast import FastLane
    from emg_stream.analysis.lanes.slow import SlowLane
    from emg_stream.analysis.monitor import Monitor

    plan = _plan(settings)
    slow = SlowLane(plan, FastLane(plan))
    monitor = Monitor(plan, slow.features.frequencies)
    for end in range(plan.slow.hop, 3 * plan.slow.window, plan.slow.hop):
        monitor.update(slow.missing_hop(end))


def _layout(_: AnalysisSettings) -> None:
    from emg_stream.analysis.grid.layout_tracker import warm_up_layout

    warm_up_layout()


def _everything(settings: AnalysisSettings) -> None:
    from emg_stream.analysis.analyzer import Analyzer

    analyzer = Analyzer(_INFO, settings)
    analyzer.push(_signal())
    analyzer.reset_baseline()
    analyzer.finish()


_PARTS = {
    "features": _features,
    "hum": _hum,
    "pictures": _pictures,
    "spectra": _spectra,
    "checks": _checks,
    "layout": _layout,
    "everything": _everything,
}
