"""A whole signal as the live filters leave it."""

from dataclasses import dataclass, replace

import numpy as np

from emg_stream.analysis.lanes.fast import FastLane
from emg_stream.analysis.lanes.plan import make_plan
from emg_stream.model.recording import Signal
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import Floats


@dataclass(frozen=True)
class Filtered:
    """Samples × channels, and for each channel the mains lines that were notched by the end, in Hz."""

    data: Floats
    notches_hz: list[list[int]]


def filter_signal(signal: Signal, settings: AnalysisSettings, in_place: bool = False) -> Filtered:
    """Run the causal band-pass and notches over the whole signal, or `in_place` over its own samples."""
    lane = FastLane(make_plan(signal.info, settings.changed(features="rms", grid=False)))
    data, piece = signal.data if in_place else np.empty(signal.data.shape), lane.mains.interval
    for first in range(0, len(data), piece):
        lane.push(np.ascontiguousarray(signal.data[first : first + piece], dtype=np.float64))
        data[first : first + piece] = lane.filtered.read(first, lane.filtered.head)
    return Filtered(data, [sorted(lane.mains.lines_hz[on].tolist()) for on in lane.mains.latest.notched.T])


def band_passed_backward(signal: Signal, settings: AnalysisSettings, in_place: bool = False) -> Signal:
    """Run the band-pass from the end to the start. The causal one after it then makes it zero-phase.

    Hum is left in, for the forward pass to find and notch.
    """
    backward = filter_signal(replace(signal, data=signal.data[::-1]), settings.changed(mains="off"), in_place)
    return replace(signal, data=backward.data[::-1])
