"""The conduction velocity over the whole run, under its present value or the reason why there is none."""

import math

import numpy as np
import pyqtgraph as pg

from emg_stream.dashboard import wording
from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.views.operator.chart import rounded, span_of
from emg_stream.dashboard.views.operator.grid.shown import Shown, shown_grid
from emg_stream.dashboard.views.operator.scene import Scene
from emg_stream.dashboard.views.operator.trends import Trend
from emg_stream.dashboard.widgets.theme import theme
from emg_stream.model.grid_values import velocity_reason


class VelocityChart(Trend):
    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, "conduction_velocity", "Conduction velocity", "m/s")
        self.dots = pg.ScatterPlotItem(pen=None, size=4)
        self.addItem(self.dots)

    def restyle(self) -> None:
        super().restyle()
        self.dots.setBrush(pg.mkBrush(theme().accent))

    def plot_history(self, history: History, channel: int) -> None:
        if (shown := shown_grid(self.shown)) is None:
            return
        # Among the trends, its time axis lines up with that of the median frequency.
        self.set_right_margin(104 if self.shown.detailed else 20)
        times, values = shown.past.velocities.times, shown.past.velocities.means(shown.number)
        known = np.isfinite(values)
        self.dots.setData(times[known], values[known])
        middle = float(values[known][0]) if known.any() else 4.0
        self._frame(history, *rounded(*span_of(values, 0.87 * middle, 1.06 * middle)))


def velocity_words(shown: Shown) -> tuple[str, str]:
    """Return the present velocity, and a line with its course in this set or the reason why there is none."""
    now, initial = shown.value("conduction_velocity"), shown.value("conduction_velocity_initial")
    parts = []
    if not math.isfinite(now):
        muscles = shown.muscles
        reason = velocity_reason(shown.value("conduction_velocity_reason"))
        parts.append(
            muscles.outage or muscles.delay or ("No signal" if muscles.lost[shown.number] else reason)
        )
    elif shown.chosen:
        names = shown.electrodes.names
        correlation = shown.value("conduction_velocity_correlation")
        parts.append(f"{names[shown.chosen[0]]} to {names[shown.chosen[-1]]}, correlation {correlation:.2f}")
    if math.isfinite(initial):
        slope, interval = (
            shown.value("conduction_velocity_slope"),
            shown.value("conduction_velocity_slope_ci"),
        )
        course = f"{slope:+.2f} ± {interval:.2f}".replace("-", "−")
        change = wording.signed(shown.value("conduction_velocity_change_pct"))
        parts.append(f"This set: {change} from {initial:.2f} m/s, {course} m/s per min")
    return f"{now:.2f} m/s" if math.isfinite(now) else "No velocity", "\n".join(parts)
