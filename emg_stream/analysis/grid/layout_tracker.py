"""Joins the grids of a layout to the monitor, which judges each as one more channel after the real ones."""

from collections.abc import Iterable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.grid.centre import Centre
from emg_stream.analysis.grid.electrodes import Electrodes
from emg_stream.analysis.grid.pooling import warm_up_pooling
from emg_stream.analysis.grid.tracker import GridTracker
from emg_stream.analysis.grid.velocity import Velocity
from emg_stream.analysis.lanes.hop import Hop
from emg_stream.analysis.lanes.plan import Plan, make_plan
from emg_stream.dsp.ring import Ring
from emg_stream.model.grid_values import GridState
from emg_stream.model.results import Event, Result, WorkSet
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import Floats, StreamInfo
from emg_stream.model.verdict import NOISY

_VERDICT_EVENTS = ("baseline", "fatigue")


@cache
def warm_up_layout() -> None:
    """Load or compile the kernels of a grid, so that the slow worker does not fall behind over that."""
    info = StreamInfo(1000.0, tuple("abcdef"), "mV")
    plan = make_plan(info, AnalysisSettings.parse({"layout": "6x1:5mm", "velocity_channels": "1-6"}))
    warm_up_pooling()
    Centre(plan.grids[0], 1.0).update(np.ones((len(info.channels), 2)), np.zeros(len(info.channels), bool))
    ring = Ring(len(info.channels), plan.slow.window, 0)
    Electrodes(plan.grids[0], plan, ring).unlike(plan.slow.hop)
    Velocity(plan.grids[0], plan, ring).update(plan.slow.window + plan.slow.hop, True, ())


class LayoutTracker:
    """Holds a tracker for each grid."""

    def __init__(self, plan: Plan, ring: Ring) -> None:
        self._trackers = {grid.name: GridTracker(grid, plan, ring) for grid in plan.grids}
        self._count = len(plan.info.channels)
        self._electrodes = {plan.info.channels[channel] for grid in plan.grids for channel in grid.channels}

    def start_again(self) -> None:
        for tracker in self._trackers.values():
            tracker.start_again()

    def left_out(self, end: int) -> NDArray[np.bool_]:
        """Return which channels must not be pooled in the hop before sample `end`, whatever their faults."""
        left_out = np.zeros(self._count, dtype=bool)
        for tracker in self._trackers.values():
            tracker.mark_unlike(end, left_out)
        return left_out

    def update(
        self, hop: Hop, good: NDArray[np.bool_], values: dict[str, Floats], spectra: tuple[Floats, Floats]
    ) -> tuple[tuple[GridState, ...], list[Event]]:
        """Return each grid's state, and the news. The last rows of `values` and `spectra` are the grids'."""
        states, news, noisy = [], [], values["quality"].astype(np.int64) & NOISY > 0
        for row, tracker in enumerate(self._trackers.values(), -len(self._trackers)):
            pooled = {key: each.item(row) for key, each in values.items()}
            state, events = tracker.update(hop, good, noisy, pooled, (spectra[0][row], spectra[1][row]))
            states.append(state)
            news += events
        return tuple(states), news

    def as_muscles(self, found: Iterable[Result]) -> list[Result]:
        """Add the velocities to a grid's sets, and keep single electrodes from announcing a verdict."""
        results: list[Result] = []
        for each in found:
            if isinstance(each, WorkSet) and each.channel in self._trackers:
                results.append(self._trackers[each.channel].end_set(each))
            elif not (
                isinstance(each, Event)
                and each.kind in _VERDICT_EVENTS
                and each.details.get("channel") in self._electrodes
            ):
                results.append(each)
        return results
