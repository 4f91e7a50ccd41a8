"""One grid's conduction velocity, hop by hop, from electrodes that are chosen once and then kept."""

from collections.abc import Collection
from math import nan
from typing import NamedTuple

import numpy as np

from emg_stream.analysis.grid.gate import Gate
from emg_stream.analysis.grid.survey import Survey, run_differentials
from emg_stream.analysis.lanes.plan import Plan
from emg_stream.dsp.delay import Alignment
from emg_stream.dsp.ring import Ring
from emg_stream.model.grids import Grid

SURVEY_S = 2.0
"""The electrodes are chosen from this much contraction."""
_PATIENCE_S = 3.0
"""Others are chosen once one of them has been bad for this much contraction on end."""
_EAGER_SURVEYS, _SPARSE = 3, 4
"""After this many surveys of one contraction have found nothing, only every `_SPARSE`th hop is looked at."""


class Estimate(NamedTuple):
    reason: str
    """A key of `VELOCITY_REASONS`."""
    velocity: float = nan
    correlation: float = nan
    direction: float = nan


class Run:
    """The double differentials of neighbouring electrodes, over the hops of the newest window."""

    def __init__(self, channels: tuple[int, ...], grid: Grid, gate: Gate, plan: Plan) -> None:
        self._count, self._hop = len(channels) - grid.electrodes_for(0), plan.slow.hop
        self._channels = np.array(channels, dtype=np.int64)
        self._estimator = gate.estimator(2 - grid.differences, self._count - 1)
        self._products = self._estimator.new_products(round(plan.slow.window / self._hop), len(channels))
        self._end = 0

    def align(self, ring: Ring, end: int) -> Alignment:
        """Return the alignment of the window before sample `end`. Hops that it has seen before are reused."""
        hop, pieces = self._hop, len(self._products)
        for start in range(max(self._end, end - pieces * hop), end, hop):
            piece = self._products[start // hop % pieces]
            self._estimator.correlate(ring, self._channels, start, start + hop, piece)
        self._end = end
        return self._estimator.align(self._products, 0, self._count)


class Velocity:
    """Call `update` for every hop in order."""

    def __init__(self, grid: Grid, plan: Plan, ring: Ring) -> None:
        self._grid, self._plan, self._ring = grid, plan, ring
        self._gate = Gate(grid, plan)
        self._survey = Survey(grid, self._gate)
        self._never = None if run_differentials(grid, grid.leave_out) else "too_few"
        if not (grid.sampled_together and plan.info.sampled_together):
            self._never = "not_together"
        self._run: Run | None = None
        self._bad_samples = 0
        self.chosen: tuple[int, ...] = ()
        self.start_again()

    def start_again(self) -> None:
        """Look for the zone and choose the electrodes anew, as the grid may have been moved."""
        self.zone = (nan,) * len(self._grid.columns)
        self._survey.clear()
        self._surveys = 0
        self._surveying, self._waiting = True, "choosing"
        self._choose(self._grid.velocity_channels)

    def update(self, end: int, active: bool, bad: Collection[int]) -> Estimate:
        """Return the estimate for the window before sample `end`. `bad` holds the channels not to use."""
        if self._never or not active:
            self._surveys = 0
            return Estimate(self._never or "rest")
        if self._surveying and (self._surveys < _EAGER_SURVEYS or end // self._plan.slow.hop % _SPARSE == 0):
            self._look(end, bad)
        # The very first window has no samples before it to be correlated with.
        if self._run is None or end <= self._plan.slow.window:
            return Estimate(self._waiting)
        if any(channel in bad for channel in self.chosen):
            self._bad_samples += self._plan.slow.hop
            if self._bad_samples > _PATIENCE_S * self._plan.info.rate_hz and not self._grid.velocity_channels:
                self._surveying, self._waiting = True, "choosing"
                self._choose(())
            return Estimate("bad_electrode")
        self._bad_samples, found = 0, self._run.align(self._ring, end)
        if (reason := self._gate.judge(found)) != "measured":
            return Estimate(reason, correlation=found.mean)
        return Estimate(reason, self._gate.velocity(found), found.mean, 1.0 if found.delay > 0 else -1.0)

    def _look(self, end: int, bad: Collection[int]) -> None:
        survey = self._survey
        survey.add(self._ring, end - self._plan.slow.hop, end)
        if survey.samples < SURVEY_S * self._plan.info.rate_hz:
            return
        self.zone = survey.zone(bad)
        if not self.chosen:
            self._choose(survey.best_run(bad, self.zone))
            self._waiting = "no_run" if run_differentials(self._grid, bad) else "too_few"
        self._surveying, self._surveys = not self.chosen, 0 if self.chosen else self._surveys + 1
        survey.clear()

    def _choose(self, channels: tuple[int, ...]) -> None:
        self.chosen, self._bad_samples = channels, 0
        self._run = Run(channels, self._grid, self._gate, self._plan) if channels else None
