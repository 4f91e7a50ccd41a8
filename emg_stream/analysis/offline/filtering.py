"""A whole signal as the live filters leave it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from emg_stream.analysis.lanes.fast import FastLane
from emg_stream.analysis.lanes.plan import make_plan
from emg_stream.model.recording import Signal
from emg_stream.model.settings import AnalysisSettings


@dataclass(frozen=True)
class Filtered:
    """Samples × channels, and for each channel the mains lines that were notched by the end, in Hz."""

    data: NDArray[Any]
    notches_hz: list[list[int]]


def filter_signal(signal: Signal, settings: AnalysisSettings, dtype: DTypeLike = np.float64) -> Filtered:
    """Run the causal band-pass and notches over the whole signal."""
    lane = FastLane(make_plan(signal.info, settings.changed(features="rms", grid=False)))
    data, piece = np.empty(signal.data.shape, dtype), lane.mains.interval
    for first in range(0, len(data), piece):
        lane.push(np.ascontiguousarray(signal.data[first : first + piece], dtype=np.float64))
        with np.errstate(over="ignore"):
            data[first : first + piece] = lane.filtered.read(first, lane.filtered.head)
    return Filtered(data, [sorted(lane.mains.lines_hz[on].tolist()) for on in lane.mains.latest.notched.T])


def band_passed_backward(signal: Signal, settings: AnalysisSettings) -> Signal:
    """Run the band-pass from the end to the start. The causal one after it then makes it zero-phase.

    Hum is left in, for the forward pass to find and notch.
    """
    backward = filter_signal(replace(signal, data=signal.data[::-1]), settings.changed(mains="off"))
    return replace(signal, data=backward.data[::-1])
