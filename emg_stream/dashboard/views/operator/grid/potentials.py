"""The differentials of one column, one above the other, in which a potential can be seen to travel."""

import math

import numpy as np
from PyQt6.QtCore import QRectF

from emg_stream.dashboard import wording
from emg_stream.dashboard.views.operator.grid.maps import ZONE_COLOUR
from emg_stream.dashboard.views.operator.grid.shown import Shown, shown_grid
from emg_stream.dashboard.views.operator.scene import Scene
from emg_stream.dashboard.widgets.canvas import CENTRE, RIGHT, Brush, Canvas, tint
from emg_stream.dashboard.widgets.theme import theme
from emg_stream.dsp.potentials import strongest_stretch
from emg_stream.model.stream import Floats

SWEEP_MS = 60
_TITLE, _FOOT, _NAMES = 22, 34, 44
_LEAST_SCALE_MV = 0.05
"""The scale is never finer than this, so that the noise of a resting muscle looks small."""


class Potentials(Canvas):
    """Shows the strongest sweep of the last half second, since single potentials pass too fast to scroll."""

    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self.scene, self.differences = scene, 1
        self.column: int | None = None
        self.setAccessibleName("Potentials along a column")

    def sweep(self, shown: Shown) -> Floats:
        """Return samples × differentials, NaN for those of an electrode that is bad or absent."""
        channels, tape = shown.grid.columns[shown.column(self.column)], shown.past.samples
        signals = tape.read(tape.end - tape.length, tape.end)[:, channels]
        signals[:, [channel < 0 or channel in shown.left_out for channel in channels]] = np.nan
        length = round(SWEEP_MS / 1000 * shown.electrodes.start.info.rate_hz)
        return strongest_stretch(np.diff(signals, self._taken(shown), axis=1), length)

    def draw(self, brush: Brush, area: QRectF) -> None:
        if (shown := shown_grid(self.scene)) is None:
            return
        colours, column, taken = theme(), shown.column(self.column), self._taken(shown)
        channels, sweep, unit = shown.grid.columns[column], self.sweep(shown), shown.muscles.start.info.unit
        field = area.adjusted(_NAMES + 6, _TITLE, -10, -_FOOT)
        pitch = field.height() / len(channels)
        title = QRectF(field.left(), 0, field.width(), _TITLE)
        brush.text(title, f"Column {column + 1}", 12, colours.text, CENTRE, bold=True)
        for step in range(0, SWEEP_MS + 1, 10):
            x = field.left() + field.width() * step / SWEEP_MS
            brush.box(QRectF(x, field.top(), 1, field.height()), colours.line)
        for row, channel in list(enumerate(channels))[:: math.ceil(12 / pitch)]:
            if channel >= 0:
                box = QRectF(2, field.top() + row * pitch, _NAMES, pitch)
                ink = colours.danger if channel in shown.left_out else colours.muted
                brush.text(box, shown.electrodes.names[channel], 11, ink, RIGHT)
        if shown.zone and math.isfinite(shown.zone[column]):
            y = field.top() + (shown.zone[column] + 0.5) * pitch
            brush.box(QRectF(field.left(), y - 1, field.width(), 2), tint(ZONE_COLOUR, 0.7))
        peak = max(np.abs(np.nan_to_num(sweep)).max(initial=1e-30), _LEAST_SCALE_MV * (unit == "mV"))
        x = np.linspace(field.left(), field.right(), len(sweep))
        for row, signal in enumerate(sweep.T):
            used = set(channels[row : row + taken + 1]) <= set(shown.chosen)
            y = field.top() + pitch * (row + taken / 2 + 0.5 - signal / peak)
            brush.trace(x, y, colours.accent if used else colours.text, 2 if used else 1)
        foot = f"{SWEEP_MS} ms across · {wording.amplitude(peak, unit)} a row"
        if not np.isfinite(sweep).any():
            foot = "No signal in this column"
        brush.text(QRectF(2, field.bottom() + 10, area.width() - 12, 18), foot, 11, colours.muted, RIGHT)
        if self.scene.doubtful:
            brush.box(area, tint(colours.panel, 0.5))

    def _taken(self, shown: Shown) -> int:
        """Return how many differences are taken here, after those that the amplifier took."""
        return max(self.differences - shown.grid.differences, 0)
