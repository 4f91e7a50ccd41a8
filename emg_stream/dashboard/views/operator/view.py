"""Lays out the operator's panels, and spreads their redrawing over the frames."""

import time
from collections import deque
from collections.abc import Callable

from PyQt6.QtGui import QResizeEvent, QShowEvent
from PyQt6.QtWidgets import QGridLayout, QWidget

from emg_stream.dashboard.state.live_run import LiveRun
from emg_stream.dashboard.views.operator.cards import Cards
from emg_stream.dashboard.views.operator.details import Jasa, Spectrogram, Spectrum
from emg_stream.dashboard.views.operator.grid.panel import LayoutPanel
from emg_stream.dashboard.views.operator.grid.velocity_chart import VelocityChart
from emg_stream.dashboard.views.operator.heat_map import GridPanel
from emg_stream.dashboard.views.operator.scene import Scene
from emg_stream.dashboard.views.operator.signals import Signals
from emg_stream.dashboard.views.operator.slowing import Slowing
from emg_stream.dashboard.views.operator.summary import Summary
from emg_stream.dashboard.views.operator.trends import RATIOS, MdfTrend, Trend
from emg_stream.dashboard.widgets.standard import column, row

_GAP = 6
_ROUND_S = 0.6
"""The time between redraws of the plots. They take turns, so that a frame redraws at most one."""
_CARDS_S = 0.25
_MOST_ROWS_OVER_DETAILS = 6
_NARROW = 1150


class OperatorView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.scene = scene = Scene()
        self.cards, self.signals, self.grid = Cards(scene), Signals(scene), GridPanel(scene)
        self.summary, self.slowing, self.mdf = Summary(scene), Slowing(scene), MdfTrend(scene)
        ratios = [Trend(scene, key, title) for key, title in RATIOS.items()]
        details = [Spectrum(scene), Spectrogram(scene), Jasa(scene)]
        self.layout_panel, self.velocity = LayoutPanel(scene), VelocityChart(scene)
        self.charts = [self.velocity, self.mdf, *ratios, *details]
        self._run: LiveRun | None = None
        self._turns: deque[Callable[[], None]] = deque()
        self._round_due = self._cards_due = 0.0
        self._drawn_t = -1.0
        self._muscles, self._trends, self._details = QWidget(), QWidget(), QWidget()
        rows = row(self.cards, self.slowing, self.signals, spacing=0)
        self._muscle_layout = column(self.layout_panel, self.grid, rows, spacing=_GAP)
        self._muscles.setLayout(self._muscle_layout)
        trends = column(
            self.velocity,
            self.mdf,
            row(*ratios[:2], spacing=_GAP),
            row(*ratios[2:], spacing=_GAP),
            spacing=_GAP,
        )
        for position, stretch in enumerate((2, 2, 1, 1)):
            trends.setStretch(position, stretch)
        self._trends.setLayout(trends)
        self._spectra = QWidget()
        self._spectra.setLayout(row(*details, spacing=_GAP))
        self._details.setLayout(column(self.summary, self._spectra, spacing=1))
        self._layout = QGridLayout(self)
        self._layout.setContentsMargins(_GAP, _GAP, _GAP, _GAP)
        self._layout.setSpacing(_GAP)
        self._layout.addWidget(self._trends, 0, 1)
        for panel in (self.cards, self.slowing, self.signals, self.grid.map):
            panel.chosen.connect(self.select)
        self._arrange()

    @property
    def frozen(self) -> bool:
        return self.scene.frozen

    def show_details(self, detailed: bool) -> None:
        self.scene.detailed = detailed
        self._arrange()
        self.redraw()

    def follow(self, run: LiveRun | None) -> None:
        self._run, self.scene.frozen = run, False
        self.scene.history, self.scene.selected = run.history if run else None, 0
        if run is not None:
            self.grid.fit(len(run.history.names))
        self.layout_panel.pick(None)
        self._arrange()
        self.redraw()
        # Hidden plots would keep the last run's lines, and flash them when they are next shown.
        for chart in self.charts:
            chart.refresh()

    def select(self, channel: int) -> None:
        if self.scene.history is not None:
            self.scene.selected = channel % len(self.scene.history.names)
            self.redraw()

    def freeze(self, frozen: bool) -> None:
        """Hold the picture. The run, its trends and its recording go on."""
        if self._run is not None:
            self.scene.frozen = frozen
            self.scene.history = self._run.history.snapshot() if frozen else self._run.history
            self.redraw()

    def restyle(self) -> None:
        for chart in (*self.charts, self.layout_panel.chart):
            chart.restyle()
        self.redraw()

    def redraw(self) -> None:
        """Bring the muscles up to date now, and the plots over the next frames."""
        self._read_state()
        self._turns = deque(self._plots)
        self.signals.update()
        self._update_cards()

    def catch_up(self) -> None:
        """Bring everything up to date at once."""
        self.redraw()
        while self._turns:
            self._turns.popleft()()

    def advance(self) -> None:
        """Draw one frame: the signals, and at most one of the slower panels."""
        if (history := self.scene.history) is None:
            return
        if self._read_state():
            self.redraw()
        moving = not self.frozen and self._run is not None and self._run.end is None
        if moving:
            self.signals.scroll_on()
        now = time.monotonic()
        if moving and now >= self._cards_due:
            self._cards_due = now + _CARDS_S
            self._update_cards()
        elif self._turns:
            self._turns.popleft()()
        elif now >= self._round_due and history.verdict_t != self._drawn_t:
            self._round_due, self._drawn_t = now + _ROUND_S, history.verdict_t
            self._turns.extend(self._plots)

    def showEvent(self, event: QShowEvent | None) -> None:
        self.catch_up()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._arrange()
        self.cards.fit_width(self.width())

    @property
    def _plots(self) -> list[Callable[[], None]]:
        panel, detailed = self.layout_panel, self.scene.detailed
        plots = [chart.refresh for chart in self.charts[1:]] if detailed else [self.slowing.update]
        if self.scene.has_layout:
            plots += [panel.potentials.update, (self.velocity if detailed else panel.chart).refresh]
        return plots

    def _update_cards(self) -> None:
        self.cards.fit_width(self.width())
        for panel in (self.cards, self.summary, self.grid.map):
            panel.update()
        self.layout_panel.refresh()

    def _read_state(self) -> bool:
        """Record in the scene whether the picture is current, and return whether that has changed."""
        scene, run = self.scene, self._run
        before = (scene.note is None, scene.doubtful)
        if run is None or self.frozen:
            scene.note, scene.doubtful = "Display frozen; the run goes on", False
        else:
            scene.note = run.stale
            scene.doubtful = run.end is None and bool(run.history.outage or run.history.delay)
        return before != (scene.note is None, scene.doubtful)

    def _arrange(self) -> None:
        """Lay out the panels.

        The simple view is the rows, over the line about the selected muscle. With details, many muscles get
        the window's whole height, and a few leave the whole width at the bottom to the selected one.
        """
        layout, detailed = self._layout, self.scene.detailed
        self.grid.setVisible(self.scene.is_grid)
        self.layout_panel.setVisible(self.scene.has_layout)
        self.layout_panel.chart.setVisible(not detailed)
        self.velocity.setVisible(self.scene.has_layout)
        shares = (7, 7, min(1 + len(self.scene.rows), 6)) if self.scene.has_layout else (0, 5, 2)
        for position, stretch in enumerate(shares):
            self._muscle_layout.setStretch(position, stretch)
        self.slowing.setVisible(not detailed)
        self._trends.setVisible(detailed)
        self._spectra.setVisible(detailed)
        for widget in (self._muscles, self._details):
            layout.removeWidget(widget)
        tall = detailed and (
            self.scene.is_grid or self.scene.has_layout or len(self.scene.rows) > _MOST_ROWS_OVER_DETAILS
        )
        cramped = tall and self.width() < _NARROW
        for chart in self.charts[-2:]:
            chart.setVisible(not cramped)
        left, upper = (60 if cramped else 46 if tall else 55, 68) if detailed else (100, 100)
        layout.addWidget(self._muscles, 0, 0, 1 + tall, 2 - detailed)
        layout.addWidget(self._details, 1, int(tall), 1, 2 - tall)
        for position, (wide, high) in enumerate(((left, upper), (100 - left, 100 - upper))):
            layout.setColumnStretch(position, wide)
            layout.setRowStretch(position, high)
