"""Follows one grid through a run: its bad electrodes, its centre of activity and its conduction velocity."""

import math
import statistics
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.grid import centre
from emg_stream.analysis.grid.electrodes import Electrodes
from emg_stream.analysis.grid.velocity import Velocity
from emg_stream.analysis.grid.velocity_trend import VelocityTrend
from emg_stream.analysis.lanes.hop import Hop
from emg_stream.analysis.lanes.plan import Plan
from emg_stream.dsp.ring import Ring
from emg_stream.model.grid_values import VELOCITY_CODES, VELOCITY_REASONS, GridState
from emg_stream.model.grids import Grid
from emg_stream.model.results import Event, WorkSet
from emg_stream.model.stream import Floats

_CENTRE_KEYS = ("centre_along", "centre_across", "centre_drift_along", "centre_drift_across")
_BAD_AFTER_S = 0.7
"""An electrode is bad once it has not been pooled for this long. A shorter upset is left to the gate."""
_NEEDS_THE_USER = ("not_together", "too_few", "no_run")


class GridTracker:
    """For every hop in order, call `mark_unlike` before the verdict is made and `update` after it."""

    def __init__(self, grid: Grid, plan: Plan, ring: Ring) -> None:
        self.grid, self._plan = grid, plan
        self._electrodes, self._velocity = Electrodes(grid, plan, ring), Velocity(grid, plan, ring)
        self._centre = centre.Centre(grid, plan.slow.hop / plan.info.rate_hz)
        self._trend = VelocityTrend(plan.slow.window / plan.slow.hop)
        self._unwanted = self._excluded = np.isin(grid.channels, grid.leave_out)
        self._last_pooled = np.zeros(len(grid.channels), np.int64)
        self._chosen: tuple[int, ...] = ()
        self._warned: set[str] = set()

    def start_again(self) -> None:
        """Forget what was learnt from the fresh muscle."""
        self._velocity.start_again()
        self._centre.start_again()
        self._trend.clear()
        self._warned.clear()

    def mark_unlike(self, end: int, left_out: NDArray[np.bool_]) -> None:
        """Set this grid's channels in `left_out`, for the hop before sample `end`."""
        left_out[self.grid.channels] = self._excluded = self._electrodes.unlike(end) | self._unwanted

    def update(
        self,
        hop: Hop,
        good: NDArray[np.bool_],
        noisy: NDArray[np.bool_],
        pooled: dict[str, float],
        spectra: tuple[Floats, Floats],
    ) -> tuple[GridState, list[Event]]:
        """Return the grid's state and news, from its pooled values and the `good` channels behind them.

        `noisy` are the channels with that fault. `spectra` are the grid's present one and its baseline.
        """
        channels, velocity, active = self.grid.channels, self._velocity, pooled["active"] == 1
        self._last_pooled[good[channels]] = hop.end
        bad = self._excluded | (self._last_pooled < hop.end - _BAD_AFTER_S * self._plan.info.rate_hz)
        left_out = tuple(channels[bad].tolist())
        if not active and 2 * np.count_nonzero(noisy[channels]) > len(channels):
            # Differentials over a few millimetres can have as flat a spectrum as noise. Noise does not
            # travel, so the gate can tell the two apart where the verdict cannot.
            unusable = self._excluded | (bad & ~noisy[channels])
            estimate = velocity.update(hop.end, True, channels[unusable].tolist())
        else:
            estimate = velocity.update(hop.end, active, left_out)
        news = self._news(hop.end / self._plan.info.rate_hz, estimate.reason)
        if estimate.reason == "measured":
            self._trend.add(
                (hop.end - self._plan.slow.window / 2) / self._plan.info.rate_hz, estimate.velocity
            )
        line, zone = self._trend.line, [row for row in velocity.zone if not math.isnan(row)]
        place = self._centre.update(hop.spectrum, bad) if active else centre.UNKNOWN
        values = {
            **pooled,
            "conduction_velocity": estimate.velocity,
            "conduction_velocity_reason": VELOCITY_CODES[estimate.reason],
            "conduction_velocity_correlation": estimate.correlation,
            "conduction_velocity_direction": estimate.direction,
            "conduction_velocity_initial": line.initial,
            "conduction_velocity_slope": line.slope,
            "conduction_velocity_slope_ci": line.slope_ci,
            "conduction_velocity_change_pct": 100 * (line.final / line.initial - 1),
            "good_electrodes": float(len(channels) - len(left_out)),
            **dict(zip(_CENTRE_KEYS, place, strict=True)),
            "innervation_zone": statistics.median(zone) * self.grid.spacing_mm if zone else math.nan,
        }
        return GridState(values, *spectra, left_out, velocity.chosen, velocity.zone), news

    def end_set(self, done: WorkSet) -> WorkSet:
        """Return the grid's set with the line through its velocities."""
        line = self._trend.end_set(done.start, done.end)
        return replace(
            done,
            conduction_velocity_initial=line.initial,
            conduction_velocity_final=line.final,
            conduction_velocity_slope=line.slope,
            conduction_velocity_slope_ci=line.slope_ci,
        )

    def _news(self, t: float, reason: str) -> list[Event]:
        name, chosen, news = self.grid.name, self._velocity.chosen, []
        if chosen and chosen != self._chosen:
            # Other electrodes lie over other fibres, so their velocities do not continue the line.
            self._chosen = chosen
            self._trend.clear()
            names = [self._plan.info.channels[channel] for channel in chosen]
            message = f"{name}: Conduction velocity is measured from {names[0]} to {names[-1]}."
            news.append(Event(t, "velocity", message, {"channel": name, "chosen": names}))
        if reason in _NEEDS_THE_USER and reason not in self._warned:
            self._warned.add(reason)
            message = f"{name}: No conduction velocity. {VELOCITY_REASONS[reason]}."
            news.append(Event(t, "velocity", message, {"channel": name}))
        return news
