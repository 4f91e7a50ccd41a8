"""All that the slow worker does with a hop: the slow lane, then the verdict, then the values of a grid."""

from collections import deque

from emg_stream.analysis.grid.global_values import global_parameters
from emg_stream.analysis.lanes.fast import FastLane
from emg_stream.analysis.lanes.plan import Plan
from emg_stream.analysis.lanes.slow import SlowLane
from emg_stream.analysis.monitor import Monitor
from emg_stream.model.results import Result, Slow


class SlowPath:
    """One thread steps it, while another may push into the fast lane."""

    def __init__(self, plan: Plan, fast: FastLane) -> None:
        self._plan, self._fast = plan, fast
        self._lane = SlowLane(plan, fast)
        self.features = self._lane.features
        self._monitor = Monitor(plan.info, plan.slow, self.features.frequencies, plan.noise_rms)
        self._resets: deque[int] = deque()
        self._skips: deque[tuple[int, int]] = deque()
        self.position = 0
        """The end of the last hop whose results are complete."""

    @property
    def ready(self) -> bool:
        return self._lane.ready

    @property
    def room(self) -> int:
        """How many more samples the rings can take before the slow lane is lapped."""
        return self._lane.room

    def reset_baseline(self, index: int) -> None:
        """Forget the baseline before the first hop that ends after sample `index`."""
        self._resets.append(index)

    def skip(self, start: int, stop: int) -> None:
        """Leave out the hops that end in this late part of a gap. Call it before the fast lane skips."""
        self._skips.append((start, stop))

    def step(self) -> list[Result]:
        """Analyse the next hop, which must be `ready`."""
        # The head is read first, so that every skip which moved it is already listed.
        head, size = self._fast.filtered.head, self._plan.slow.hop
        while self._skips and self._skips[0][0] < self.position + size:
            self.position = self._lane.position = self._skips.popleft()[1] // size * size
        if self.position + size > head:
            return []
        plan, end = self._plan, self.position + self._plan.slow.hop
        while self._resets and self._resets[0] < end:
            self._resets.popleft()
            self._monitor.reset_baseline()
        # The window is copied first, so that the lane's check for having been lapped covers it too.
        window = self._fast.filtered.read(end - plan.slow.window, end) if plan.slow.overall else None
        hop, news = self._lane.next_hop()
        results: list[Result] = list(news)
        verdict, found = self._monitor.update(hop)
        if end >= plan.slow.window:
            slow = Slow(
                end / plan.info.rate_hz, hop.values | verdict, hop.spectrum, self._monitor.baseline_spectrum
            )
            if window is not None:
                slow.overall = global_parameters(window, hop.values, verdict["quality"] == 0)
            results.append(slow)
        self.position = end
        return [*results, *found]

    def finish(self) -> list[Result]:
        """Return the repetitions that the end of the signal completes."""
        return list(self._monitor.finish())
