"""The lanes of a run that began before its kernels were ready. Each catches up from a backlog of its own.

Analysis depends on the samples alone, so the numbers are those of a run that was never late.
"""

import threading
from collections.abc import Callable

import numpy as np

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.analysis.lanes.fast import FastLane
from emg_stream.engine.first_start.backlog import Backlog, Reset, Skip
from emg_stream.model.results import Fast, Result
from emg_stream.model.stream import Floats


class LateSlowPath:
    """Stands in for `SlowPath`, on the slow worker's thread.

    The run's rings hold only seconds and have moved on, so it filters the signal again for itself.
    """

    room = 1 << 62
    """Its backlog is never lapped."""

    def __init__(self, make_analyzer: Callable[[], Analyzer], compiled: threading.Event) -> None:
        self._make_analyzer, self.compiled = make_analyzer, compiled
        self._analyzer: Analyzer | None = None
        self.backlog = Backlog()
        self.position = 0
        self.caught_up = False
        """It has reached the newest sample once."""

    @property
    def ready(self) -> bool:
        return bool(self.backlog) and self.compiled.is_set()

    def reset_baseline(self, index: int) -> None:
        """`index` must be the newest sample's, as the reset takes its place in the queue."""
        self.backlog.put(Reset())

    def step(self) -> list[Result]:
        analyzer = self._analyzer = self._analyzer or self._make_analyzer()
        step, results = self.backlog.take(), []
        if isinstance(step, Reset):
            analyzer.reset_baseline()
        elif isinstance(step, Skip):
            analyzer.skip(step.samples)
        else:
            results = analyzer.push(step)
        self.position = analyzer.fast.raw.head
        self.caught_up |= not self.backlog
        return [result for result in results if not isinstance(result, Fast)]

    def finish(self) -> list[Result]:
        return [] if self._analyzer is None else self._analyzer.finish()


class LateFastLane:
    """Stands in for `FastLane`, on the acquisition thread. Once it has caught up, it delays nothing."""

    def __init__(self, lane: FastLane, compiled: threading.Event, slow: LateSlowPath) -> None:
        self._lane, self.compiled, self._slow = lane, compiled, slow
        self.backlog = Backlog()

    @property
    def ready(self) -> bool:
        return bool(self.backlog) and self.compiled.is_set()

    def push(self, chunk: Floats) -> Fast | None:
        self._slow.backlog.put(chunk)
        if self._is_prompt:
            return self._lane.push(chunk)
        self.backlog.put(chunk)
        return None

    def settle(self) -> None:
        if self._is_prompt:
            self._lane.settle()

    def skip(self, samples: int) -> None:
        self._slow.backlog.put(Skip(samples))
        if self._is_prompt:
            self._lane.skip(samples)
        else:
            self.backlog.put(Skip(samples))

    def step(self) -> Fast | None:
        """Work off the oldest part of the backlog, which must be `ready`."""
        step = self.backlog.take()
        if isinstance(step, Skip):
            self._lane.skip(step.samples)
        return self._lane.push(step) if isinstance(step, np.ndarray) else None

    @property
    def _is_prompt(self) -> bool:
        return self.compiled.is_set() and not self.backlog
