"""Puts a grid's maps, potentials and velocity side by side."""

import math

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QSizePolicy

from emg_stream.dashboard.views.operator.grid.maps import LEGEND, Maps
from emg_stream.dashboard.views.operator.grid.potentials import Potentials
from emg_stream.dashboard.views.operator.grid.shown import Shown, shown_grid
from emg_stream.dashboard.views.operator.grid.velocity_chart import VelocityChart, velocity_words
from emg_stream.dashboard.views.operator.scene import Scene
from emg_stream.dashboard.widgets.standard import choice, column, label, row, with_role

_DIFFERENCES = {1: "Single differentials", 2: "Double differentials"}


class LayoutPanel(QFrame):
    """With `scene.detailed` its chart is hidden, as the view then has one among the trends."""

    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self._scene = scene
        self.maps, self.potentials, self.chart = Maps(scene), Potentials(scene), VelocityChart(scene)
        self.title, self.facts, self.legend = label("", "strong"), label("", "muted"), label(LEGEND, "muted")
        self.velocity, self.course = label("", "heading"), label("", "muted")
        self.differences = choice(_DIFFERENCES)
        self.differences.setMinimumWidth(170)
        self.differences.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.differences.activated.connect(self._take_differences)
        self.maps.picked.connect(self.pick)
        self.course.setFixedHeight(36)
        self.velocity.setMinimumWidth(100)
        # These labels change all the time, and must not move the panels.
        for each in (self.facts, self.legend, self.course):
            each.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        head = row(self.title, self.facts, self.differences, spacing=12)
        head.setStretch(1, 1)
        figure = row(self.velocity, self.course, spacing=12)
        figure.setStretch(1, 1)
        body = row(self.maps, self.potentials, self.chart, spacing=0)
        for position, stretch in enumerate((9, 5, 7)):
            body.setStretch(position, stretch)
        layout = column(head, figure, body, self.legend, spacing=2)
        layout.setStretch(2, 1)
        layout.setContentsMargins(12, 6, 12, 6)
        self.setLayout(layout)
        with_role(self, "panel")

    def pick(self, column: int | None) -> None:
        """Show the potentials of this column. None follows the electrodes that give the velocity."""
        self.maps.column = self.potentials.column = column
        self.maps.update()
        self.potentials.update()

    def refresh(self) -> None:
        if (shown := shown_grid(self._scene)) is None:
            return
        self.title.setText(shown.grid.name)
        self.facts.setText(_facts(shown, brief=self._scene.detailed))
        for each, text in zip((self.velocity, self.course), velocity_words(shown), strict=True):
            each.setText(text)
        self.maps.update()

    def _take_differences(self) -> None:
        self.potentials.differences = self.differences.currentData()
        self.differences.clearFocus()
        self.potentials.update()


def _facts(shown: Shown, brief: bool) -> str:
    count = len(shown.grid.channels)
    parts = [f"{count - len(shown.left_out)} of {count} good"]
    along, across = shown.value("centre_drift_along"), shown.value("centre_drift_across")
    if math.isfinite(along):
        parts.append(f"centre moved {math.hypot(along, across):.1f} mm")
    return " · ".join(parts if brief else [*parts, shown.grid.summary])
