"""Both lanes together, without threads: the same numbers as a live run."""

from collections.abc import Iterable, Iterator

import numpy as np

from emg_stream.analysis.lanes.fast import FastLane
from emg_stream.analysis.lanes.plan import make_plan
from emg_stream.analysis.slow_path import SlowPath
from emg_stream.dsp.wavelet import DEPTH
from emg_stream.model.profile import Profile
from emg_stream.model.recording import Signal
from emg_stream.model.results import BASELINE_RESET, WARNING, End, Event, Result, Start
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import Floats, StreamInfo


class Analyzer:
    """Analyses a signal chunk by chunk. The engine drives `fast` and `slow` from two threads instead."""

    def __init__(self, info: StreamInfo, settings: AnalysisSettings, profile: Profile | None = None) -> None:
        self.plan = plan = make_plan(info, settings, profile)
        self.fast = FastLane(plan)
        self.slow = SlowPath(plan, self.fast)
        self.start = Start(
            info, settings, profile, plan.fast, plan.slow, self.slow.features.frequencies, grids=plan.grids
        )

    def notes(self) -> list[Event]:
        """Return what the user should know about this analysis before it starts."""
        plan, messages = self.plan, []
        if plan.band != plan.settings.band:
            messages.append(
                f"At {plan.info.rate_hz:g} Hz the band ends at {plan.band[1]:.0f} Hz instead of "
                f"{plan.settings.band[1]:g} Hz, so frequencies are not comparable with faster recordings."
            )
        messages += [
            f"The slow window is too short for {DEPTH} wavelet levels, so {key} uses level {index.depth}."
            for key, index in self.slow.features.wavelets.items()
            if 0 < index.depth < DEPTH
        ]
        return [Event(0.0, WARNING, message) for message in messages]

    def push(self, data: Floats) -> list[Result]:
        """Take samples × channels, with NaN for missing ones, and return what they complete."""
        results: list[Result] = []
        piece = self.fast.mains.interval
        for first in range(0, len(data), piece):
            fast = self.fast.push(np.ascontiguousarray(data[first : first + piece], dtype=np.float64))
            results += [] if fast is None else [fast]
            while self.slow.ready:
                results += self.slow.step()
        return results

    def reset_baseline(self) -> None:
        self.slow.reset_baseline(self.fast.raw.head)

    def finish(self) -> list[Result]:
        return self.slow.finish()


def analyze_signal(
    signal: Signal, settings: AnalysisSettings, profile: Profile | None = None, events: Iterable[Event] = ()
) -> Iterator[Result]:
    """Yield a whole signal's results from `Start` to `End`. `events` are passed on; resets take effect."""
    analyzer, data = Analyzer(signal.info, settings, profile), signal.data
    yield analyzer.start
    yield from analyzer.notes()
    piece, done = 16 * analyzer.fast.mains.interval, 0
    for event in [*sorted(events, key=lambda event: event.t), None]:
        stop = len(data) if event is None else min(max(round(event.t * signal.info.rate_hz), done), len(data))
        for first in range(done, stop, piece):
            yield from analyzer.push(data[first : min(first + piece, stop)])
        done = stop
        if event is not None:
            yield event
            if event.kind == BASELINE_RESET:
                analyzer.reset_baseline()
    yield from analyzer.finish()
    lost = int(np.isnan(data).all(axis=1).sum())
    yield End(len(data) - lost, lost)
