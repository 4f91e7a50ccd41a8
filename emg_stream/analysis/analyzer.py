"""Both lanes together, without threads: the same numbers as a live run."""

from collections import deque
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
from emg_stream.model.time_axis import SETTLED_S


class Analyzer:
    """Analyses a signal chunk by chunk. The engine drives `fast` and `slow` from two threads instead."""

    def __init__(self, info: StreamInfo, settings: AnalysisSettings, profile: Profile | None = None) -> None:
        self.plan = plan = make_plan(info, settings, profile)
        self.fast = FastLane(plan)
        self.slow = SlowPath(plan, self.fast)
        self.start = Start(
            info, settings, profile, plan.fast, plan.slow, self.slow.features.frequencies, grids=plan.grids
        )
        self.settling = max(round(SETTLED_S * info.rate_hz), self.fast.raw.capacity + 2 * plan.fast.window)
        """How many samples of a gap are pushed as NaN. The rest of it is skipped."""

    def notes(self) -> list[Event]:
        """Return what the user should know about this analysis before it starts."""
        plan, messages = self.plan, []
        if round(plan.band[1]) < round(plan.settings.band[1]):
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

    def skip(self, samples: int) -> None:
        """Pass over the part of a gap that follows `settling`, in constant time. It gives no windows."""
        self.slow.skip(self.fast.raw.head, self.fast.raw.head + samples)
        self.fast.skip(samples)

    def reset_baseline(self) -> None:
        self.slow.reset_baseline(self.fast.raw.head)

    def finish(self) -> list[Result]:
        return self.slow.finish()


def analyze_signal(
    signal: Signal, settings: AnalysisSettings, profile: Profile | None = None, events: Iterable[Event] = ()
) -> Iterator[Result]:
    """Yield a whole signal's results from `Start` to `End`. `events` are passed on; resets take effect."""
    analyzer = Analyzer(signal.info, settings, profile)
    yield analyzer.start
    yield from analyzer.notes()
    ring, piece, lost = analyzer.fast.raw, 16 * analyzer.fast.mains.interval, 0
    waiting = deque(sorted(events, key=lambda event: event.t))
    for start, stop, data in signal.stretches():
        lost += stop - start if data is None else 0
        while (head := ring.head) < stop:
            until = min(stop, round(waiting[0].t * signal.info.rate_hz)) if waiting else stop
            if until <= head:
                if waiting[0].kind == BASELINE_RESET:
                    analyzer.reset_baseline()
                yield waiting.popleft()
            elif data is not None:
                yield from analyzer.push(data[head - start : min(head + piece, until) - start])
            elif (count := min(until, start + analyzer.settling) - head) > 0:
                yield from analyzer.push(np.broadcast_to(np.nan, (min(count, piece), ring.channels)))
            else:
                analyzer.skip(until - head)
    yield from waiting
    yield from analyzer.finish()
    yield End(signal.samples - lost, lost)
