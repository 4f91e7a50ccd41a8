"""When a delay between electrodes counts as the conduction velocity of muscle fibres."""

import math

from emg_stream.analysis.lanes.plan import Plan
from emg_stream.dsp.delay import Alignment, DelayEstimator
from emg_stream.model.grids import Grid

LEAST_CORRELATION = 0.75
PLAUSIBLE_M_S = (2.0, 7.0)
_SLOWEST_TRIED_M_S = 1.5
_LEAST_GAIN = 0.01
"""Aligning must raise the correlation by this much.

A tone that reaches all electrodes at once, with gains that differ, gives differentials of either sign. Those
of opposite sign look like a delay of half a period, but they are as alike without any delay.
"""


class Gate:
    """Turns the delays on one grid into velocities, and judges them."""

    def __init__(self, grid: Grid, plan: Plan) -> None:
        self._top = plan.band[1] / plan.info.rate_hz
        self._one_sample_m_s = grid.spacing_mm / 1000 * plan.info.rate_hz

    def estimator(self, differences: int, farthest: int, rough: bool = False) -> DelayEstimator:
        longest = self._one_sample_m_s / _SLOWEST_TRIED_M_S
        return DelayEstimator(differences, farthest, longest, self._top, rough)

    def velocity(self, found: Alignment) -> float:
        return self._one_sample_m_s / abs(found.delay) if found.delay else math.inf

    def judge(self, found: Alignment) -> str:
        """Return a key of `VELOCITY_REASONS`, which is "measured" if the velocity can be trusted."""
        if math.isnan(found.delay):
            return "missing"
        if found.standing >= LEAST_CORRELATION and found.mean < found.standing + _LEAST_GAIN:
            return "standing"
        if found.mean < LEAST_CORRELATION:
            return "unlike"
        return "measured" if PLAUSIBLE_M_S[0] <= self.velocity(found) <= PLAUSIBLE_M_S[1] else "implausible"
