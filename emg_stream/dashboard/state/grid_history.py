"""What the views draw of a run's grids, beside what they draw of any muscle."""

from collections import deque

import numpy as np

from emg_stream.dashboard.state.series import Binned
from emg_stream.dsp.tape import Tape
from emg_stream.model.grid_values import GridState
from emg_stream.model.results import Slow, Start
from emg_stream.model.stream import Floats

RECENT_S = 0.5
"""This much of every electrode's signal is kept, to show its potentials."""
_BINS = 300
_TRAIL_S, _TRAIL_POINTS = 2.0, 60


class GridHistory:
    """Holds each grid's newest state, the path of its centre, and its velocity over the whole run."""

    def __init__(self, start: Start) -> None:
        """`start` is that of the run's own channels."""
        self.states: tuple[GridState, ...] = ()
        self._hop_s = start.slow.hop / start.info.rate_hz
        self.velocities = Binned(_BINS, self._hop_s, (len(start.grids),))
        self.samples = Tape(round(RECENT_S * start.info.rate_hz), len(start.info.channels))
        self.trails = [deque[Floats](maxlen=_TRAIL_POINTS) for _ in start.grids]
        """The centre's mean place in each stretch of contraction since the baseline began, in mm."""
        self._stretches: list[list[tuple[float, float]]] = [[] for _ in start.grids]

    def take(self, slow: Slow) -> None:
        self.states = slow.grids
        self.velocities.add(slow.t, np.array([state.values["conduction_velocity"] for state in slow.grids]))
        for state, trail, stretch in zip(slow.grids, self.trails, self._stretches, strict=True):
            values = state.values
            if np.isnan(values["centre_along"]):
                continue
            if np.isnan(values["centre_drift_along"]):
                trail.clear()
            stretch.append((values["centre_along"], values["centre_across"]))
            if len(stretch) * self._hop_s >= _TRAIL_S:
                trail.append(np.mean(stretch, axis=0))
                stretch.clear()
