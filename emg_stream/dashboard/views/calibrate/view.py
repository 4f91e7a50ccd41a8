"""The calibration wizard: what will happen, the guided course, and its result."""

import math
import secrets
import time

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import (
    QHeaderView,
    QLayout,
    QSpinBox,
    QStackedWidget,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from emg_stream.analysis.calibration.course import MOST_EFFORTS, Calibration, Phase, guided_steps
from emg_stream.clinic.visit_events import VISIT_STEP
from emg_stream.dashboard import wording
from emg_stream.dashboard.state.run_control import RunControl
from emg_stream.dashboard.state.worker import Worker
from emg_stream.dashboard.views.calibrate.guide import Guide
from emg_stream.dashboard.views.calibrate.outcome import Outcome, calibrate_whole
from emg_stream.dashboard.widgets.sound import Sound
from emg_stream.dashboard.widgets.standard import NameCells, button, column, framed, label, row
from emg_stream.dashboard.widgets.theme import theme
from emg_stream.engine.consumers import Consumer, Route
from emg_stream.model.errors import EmgStreamError
from emg_stream.model.profile import Profile
from emg_stream.model.results import Raw

INTRO, COURSE, RESULT = range(3)
_ROUTE = Route("calibration", (Raw,), display=True, period_s=0.03, budget_bytes=64 << 20)
_GUIDE_S = 0.06
_SOUNDS = {Phase.EFFORT: "work", Phase.PAUSE: "rest", Phase.DONE: "done"}
_GUIDED = (
    "1.  The person relaxes completely for 5 seconds.\n\n"
    "2.  After a countdown they push against a fixed resistance, as hard as is safe.\n\n"
    "3.  They recover, and push again. The strongest half second becomes 100 %MVC."
)
_REPLAYED = (
    "A recording cannot follow cues, so it is searched whole. Its quietest moments become the rest, and its "
    "strongest half second becomes 100 %MVC. That is a true maximum only if the recording holds one."
)


class CalibrateView(QStackedWidget):
    finished = pyqtSignal(Profile)
    profile_wanted = pyqtSignal()
    failed = pyqtSignal(EmgStreamError)

    def __init__(self, control: RunControl, worker: Worker, sound: Sound) -> None:
        super().__init__()
        self._control, self._worker, self._sound = control, worker, sound
        self._consumer: Consumer | None = None
        self._searching, self._guide_due = False, 0.0
        self.outcome, self.guide = Outcome(), Guide()
        self.efforts, self.pause = QSpinBox(), QSpinBox()
        self.efforts.setRange(1, MOST_EFFORTS)
        self.efforts.setValue(MOST_EFFORTS)
        self.pause.setRange(0, 600)
        self.pause.setValue(30)
        self.pause.setSuffix(" s")
        self.begin_button = button("Begin  (Enter)", self.proceed, "primary")
        self.use_button = button("", self.proceed, "primary")
        self._skip_pause = button("End the pause  (Enter)", self.proceed)
        self._finish = button("Finish with the efforts so far", self._finish_early)
        self._about, self._hindrance = label(wrap=True), label("", "warning", wrap=True)
        self._verdict, self.table = label("", "heading"), _result_table()
        self._options = framed(
            row(label("Efforts", "muted"), self.efforts, label("Recovery", "muted"), self.pause, None)
        )
        self.addWidget(self._intro())
        self.addWidget(
            _page(
                column(
                    self.guide,
                    row(button("Cancel  (Esc)", self.cancel), None, self._skip_pause, self._finish),
                )
            )
        )
        self.addWidget(self._result())

    @property
    def guiding(self) -> bool:
        return self._consumer is not None

    def reset(self) -> None:
        self._let_go()
        self.outcome, self._searching, self.guide.calibration = Outcome(), False, None
        self.table.setRowCount(0)
        self._verdict.clear()
        self.setCurrentIndex(INTRO)

    def proceed(self) -> None:
        """Do what Enter does on this page."""
        if self.currentIndex() == INTRO and self._can_begin():
            self._begin()
        elif self.currentIndex() == COURSE and self.guide.calibration:
            self.guide.calibration.skip_pause()
        elif self.currentIndex() == RESULT and self.outcome.profile:
            self.finished.emit(self.outcome.profile)

    def cancel(self) -> None:
        self._let_go()
        self.setCurrentIndex(RESULT if self.outcome.best else INTRO)

    def advance(self) -> None:
        run, calibration = self._control.run, self.guide.calibration
        if self._consumer is not None and calibration is not None and run is not None:
            calibration.feed(self._consumer.mailbox.take())
            counting = calibration.phase is Phase.COUNTDOWN
            tick = f"tick {math.ceil(calibration.seconds_left)}"
            self._sound.cue("calibration", tick if counting else _SOUNDS.get(calibration.phase))
            self._skip_pause.setEnabled(calibration.phase is Phase.PAUSE)
            self._finish.setEnabled(calibration.can_skip)
            if run.history.outage:
                # Its steps would run on through the gap, and urge on a person whom nothing measures.
                self.cancel()
                self.failed.emit(
                    EmgStreamError("The signal was lost. Begin the calibration again once it is back.")
                )
            elif calibration.done:
                self._show_result(calibration)
            elif time.monotonic() >= self._guide_due:
                self._guide_due, self.guide.stale = time.monotonic() + _GUIDE_S, run.stale
                self.guide.lost = run.channels.lost
                self.guide.update()
        elif self.isVisible():
            self._about.setText(_REPLAYED if self._replayed else _GUIDED)
            self._options.setVisible(not self._replayed)
            self._hindrance.setText(self._why_not())
            self.begin_button.setEnabled(self._can_begin())
            self.use_button.setEnabled(self.outcome.profile is not None and not self._control.busy)

    @property
    def _replayed(self) -> bool:
        return self._control.run is not None and self._control.run.session.feed.replay is not None

    def _why_not(self) -> str:
        if self._searching:
            return "Searching the recording…"
        if self._control.run is not None and self._control.run.coach.under_way:
            return "Stop the task first: a new run begins after the calibration."
        if self._control.run is not None and not self._control.run.session.kernels.fast.is_set():
            return "First start: the analysis is being compiled. The calibration can begin within seconds."
        if not (self._control.running or self._replayed or self._control.busy):
            return "The source has stopped. Connect again under Set-up."
        return ""

    def _can_begin(self) -> bool:
        return self._control.run is not None and not (self._why_not() or self._control.busy)

    def _begin(self) -> None:
        run, connection = self._control.run, self._control.connection
        assert run is not None
        assert connection is not None
        if not self._replayed:
            steps = guided_steps(self.efforts.value(), pause_s=self.pause.value())
            self.guide.calibration = Calibration(run.session.start, steps)
            self._session, self._consumer = run.session, run.session.hub.add(_ROUTE)
            self._attempt = secrets.token_hex(6)
            self._note("The calibration began.")
            self.setCurrentIndex(COURSE)
            return
        columns, outcome = list(self._control.muscles or range(len(run.channels.names))), self.outcome
        self._searching = True

        def done(calibration: Calibration) -> None:
            if outcome is self.outcome:
                self._show_result(calibration)

        def failed(error: EmgStreamError) -> None:
            self._searching = False
            self.failed.emit(error)

        self._worker.submit(
            lambda: calibrate_whole(connection.at_full_speed(), columns, run.session.start),
            done,
            failed,
        )

    def _finish_early(self) -> None:
        if self.guide.calibration is not None:
            self.guide.calibration.skip_remaining()

    def _let_go(self) -> None:
        if self._consumer is not None:
            self._note("The calibration ended.")
            self._session.release(self._consumer)
            self._consumer = None

    def _note(self, message: str) -> None:
        """Progress must not take the maximal efforts for an exercise."""
        details = {"attempt": self._attempt, "name": "Calibration", "step_kind": "reference"}
        self._session.note(VISIT_STEP, message, details)

    def _show_result(self, calibration: Calibration) -> None:
        self._let_go()
        self._searching = False
        outcome, info = self.outcome, calibration.info
        outcome.add(calibration)
        self.table.setRowCount(len(info.channels))
        for number, name in enumerate(info.channels):
            best = outcome.best.get(name)
            levels = (best.noise_rms, best.mvc_rms) if best else (math.nan, math.nan)
            verdict = "✓ calibrated" if best else f"⚠ {outcome.problems[name]}"
            for place, text in enumerate(
                (name, *(wording.amplitude(each, info.unit) for each in levels), verdict)
            ):
                self.table.setItem(number, place, item := QTableWidgetItem(text))
            item.setForeground(QColor(theme().good if best else theme().warning))
        self._verdict.setText(f"Muscles calibrated: {len(outcome.best)} of {len(info.channels)}")
        self.use_button.setText(
            "Save and start, with the others uncalibrated"
            if outcome.problems and outcome.best
            else "Save and start"
        )
        self._more.setVisible(not self._replayed)
        self.setCurrentIndex(RESULT)
        self.setFocus()

    def _intro(self) -> QWidget:
        why = "Each muscle's maximal voluntary contraction (MVC) lets effort be shown in %MVC."
        care = "The fatigue verdict needs no calibration. Leave it out where a maximal effort is not safe."
        self._about.setStyleSheet("font-size: 16px")
        buttons = row(button("Load a profile…", self.profile_wanted.emit), None, self.begin_button)
        card = framed(
            column(
                label("Calibrate", "heading"), label(f"{why} {care}", "muted", wrap=True), self._about,
                self._options, self._hindrance, buttons, spacing=20,
            )
        )  # fmt: skip
        card.setFixedWidth(760)
        return _page(column(None, row(None, card, None), None))

    def _result(self) -> QWidget:
        self._more = button("Add another movement…", lambda: self.setCurrentIndex(INTRO))
        note = "Each muscle needs a movement of its own for its maximum, and keeps the best of all of them."
        foot = row(button("Start over", self.reset), self._more, None, self.use_button)
        return _page(column(self._verdict, label(note, "muted"), self.table, foot))


def _page(layout: QLayout) -> QWidget:
    layout.setContentsMargins(14, 14, 14, 14)
    page = QWidget()
    page.setLayout(column(framed(layout), margin=6))
    return page


def _result_table() -> QTableWidget:
    table = QTableWidget(0, 4)
    table.setHorizontalHeaderLabels(["Muscle", "Rest (RMS)", "MVC (RMS)", "Result"])
    table.setItemDelegateForColumn(0, NameCells(table))
    table.setShowGrid(False)
    table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    table.setEditTriggers(table.EditTrigger.NoEditTriggers)
    table.setSelectionMode(table.SelectionMode.NoSelection)
    head, side = table.horizontalHeader(), table.verticalHeader()
    assert head is not None
    assert side is not None
    side.hide()
    side.setMinimumSectionSize(34)
    side.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    head.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
    head.setDefaultSectionSize(130)
    head.resizeSection(0, 220)
    head.setStretchLastSection(True)
    return table
