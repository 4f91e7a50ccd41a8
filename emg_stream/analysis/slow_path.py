"""All that the slow worker does with a hop: the slow lane, then the verdict, then the values of a grid."""

from collections import deque
from collections.abc import Sequence

from emg_stream.analysis.grid.global_values import global_parameters
from emg_stream.analysis.grid.layout_tracker import LayoutTracker
from emg_stream.analysis.lanes.fast import FastLane
from emg_stream.analysis.lanes.hop import Hop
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
        self._monitor = Monitor(plan, self.features.frequencies)
        self._layout = LayoutTracker(plan, fast.filtered)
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
            self._layout.start_again()
        # The window is copied first, so that the lane's check for having been lapped covers it too.
        window = self._fast.filtered.read(end - plan.slow.window, end) if plan.slow.overall else None
        hop, news = self._lane.next_hop()
        results: list[Result] = list(news)
        slow, found = self._judge_grids(hop) if plan.grids else self._judge(hop)
        if end >= plan.slow.window:
            if window is not None:
                slow.overall = global_parameters(window, hop.values, slow.values["quality"] == 0)
            results.append(slow)
        self.position = end
        return [*results, *found]

    def finish(self) -> list[Result]:
        """Return the repetitions and sets that the end of the signal completes."""
        return self._layout.as_muscles(self._monitor.finish())

    def _judge(self, hop: Hop) -> tuple[Slow, Sequence[Result]]:
        _, verdict, found = self._monitor.update(hop)
        t = hop.end / self._plan.info.rate_hz
        return Slow(t, hop.values | verdict, hop.spectrum, self._monitor.baseline_spectrum), found

    def _judge_grids(self, hop: Hop) -> tuple[Slow, Sequence[Result]]:
        """The monitor gives the grids as further channels, which go to `Slow.grids` here."""
        monitor, layout, real = self._monitor, self._layout, slice(len(self._plan.info.channels))
        pooled, verdict, found = monitor.update(hop, layout.left_out(hop.end))
        assert monitor.pooling is not None
        used, baseline = monitor.pooling.pooled, monitor.baseline_spectrum
        grids, news = layout.update(hop, used, pooled.values | verdict, (pooled.spectrum, baseline))
        values = hop.values | {key: each[real] for key, each in verdict.items()}
        slow = Slow(hop.end / self._plan.info.rate_hz, values, hop.spectrum, baseline[real], grids=grids)
        return slow, [*layout.as_muscles(found), *news]
