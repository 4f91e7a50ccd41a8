"""The table of commands with their keys, and the toolbar that shows them."""

import math
from dataclasses import dataclass

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction, QKeySequence, QResizeEvent
from PyQt6.QtWidgets import QDialog, QFrame, QGridLayout, QLineEdit, QWidget

from emg_stream.dashboard.widgets.standard import ToolButton, button, choice, column, label, row, with_role
from emg_stream.model.version import __version__

SPEEDS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, math.inf)
_NARROWEST = 960
VIEWS = ("people", "start", "calibrate", "operator", "feedback")


@dataclass(frozen=True)
class Command:
    title: str
    keys: tuple[str, ...]
    about: str
    toggles: bool = False


COMMANDS = {
    "people": Command("People", ("0", "Ctrl+F"), "Find a person, and see their visits and progress", True),
    "start": Command("Set-up", ("1",), "Choose the source and the muscles", True),
    "calibrate": Command("Calibrate", ("2",), "Measure rest and maximal effort", True),
    "operator": Command("Operator", ("3",), "Verdicts, slowing and signals", True),
    "feedback": Command("Feedback", ("4",), "The view for the person exercising", True),
    "record": Command("○ Record", ("R", "Ctrl+R"), "Stop or start recording", True),
    "marker": Command("Marker", ("M", "Ctrl+M"), "Set a marker"),
    "baseline": Command("Reset baseline", ("B", "Ctrl+B"), "Take a new baseline from the next contractions"),
    "freeze": Command("Freeze", ("Space", "F"), "Hold the operator's picture while the run goes on", True),
    "details": Command("Details", ("D",), "Show or hide the operator's further panels", True),
    "faster": Command("Faster", ("+", "="), "Replay faster"),
    "slower": Command("Slower", ("-",), "Replay slower"),
    "previous": Command("Previous", ("Up",), "Choose the muscle above"),
    "next": Command("Next", ("Down",), "Choose the muscle below"),
    "proceed": Command("Begin", ("Return", "Enter"), "Begin the task, or go on with it or the calibration"),
    "pause": Command("Pause", ("P", "Ctrl+P"), "Pause the task, or go on with it"),
    "stop": Command("Stop", ("S", "Ctrl+S"), "Stop the task"),
    "end_visit": Command("End visit", ("Ctrl+E",), "Save and file the visit, and clear all that is personal"),
    "full_screen": Command("Full screen", ("F11",), "Feedback on the whole screen, or on a second one"),
    "escape": Command("Leave", ("Esc",), "Leave full screen, cancel a calibration, or dismiss a message"),
    "theme": Command("Theme", ("T",), "Switch between dark and light"),
    "keys": Command("Keys", ("F1", "?"), "List the keys"),
}


def make_actions(window: QWidget) -> dict[str, QAction]:
    actions = {}
    for name, command in COMMANDS.items():
        actions[name] = action = QAction(command.title, window)
        action.setShortcuts([QKeySequence(key) for key in command.keys])
        action.setToolTip(f"{command.about} ({command.keys[0]})")
        action.setCheckable(command.toggles)
        # Only the arrow keys repeat. Otherwise holding R a moment too long would stop the recording that it
        # had just started.
        action.setAutoRepeat(name in ("previous", "next"))
        window.addAction(action)
    return actions


class Toolbar(QFrame):
    def __init__(self, actions: dict[str, QAction]) -> None:
        super().__init__()
        self.buttons: dict[str, ToolButton] = {}
        for name in (
            *VIEWS,
            "record",
            "marker",
            "baseline",
            "freeze",
            "details",
            "theme",
            "keys",
            "end_visit",
        ):
            self.buttons[name] = made = with_role(ToolButton(), "tab" if name in VIEWS else name)
            made.setDefaultAction(actions[name])
            made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.marker_text = QLineEdit()
        self.marker_text.setPlaceholderText("Marker text")
        self.marker_text.setMaxLength(200)
        self.marker_text.setFixedWidth(110)
        self.marker_text.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.speed = choice({speed: "Max" if math.isinf(speed) else f"{speed:g}×" for speed in SPEEDS}, 1.0)
        self.speed.setFixedWidth(68)
        self.speed.setToolTip("Replay speed (+ and −)")
        self.speed.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        made_all = list(self.buttons.values())
        tabs, (record, *tools) = made_all[: len(VIEWS)], made_all[len(VIEWS) :]
        record.setFixedWidth(112)
        layout = row(*tabs, None, self.speed, record, self.marker_text, *tools, spacing=5)
        layout.setContentsMargins(8, 0, 8, 0)
        self.setLayout(layout)
        self.setMinimumWidth(_NARROWEST)
        with_role(self, "bar")

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Hide the least needed controls when the window is narrow."""
        self.buttons["theme"].setVisible(self.width() >= 1510)
        self.marker_text.setVisible(self.width() >= 1345)
        self.buttons["freeze"].setVisible(self.width() >= 1225)
        self.buttons["keys"].setVisible(self.width() >= 1150)
        self.buttons["details"].setVisible(self.width() >= 1100)
        self.buttons["marker"].setVisible(self.width() >= 1020)

    def show_speed(self, speed: float | None) -> None:
        self.speed.setVisible(speed is not None)
        if speed is not None and speed != self.speed.currentData():
            self.speed.setPlaceholderText(f"{speed:g}×")
            self.speed.setCurrentIndex(SPEEDS.index(speed) if speed in SPEEDS else -1)


class KeyList(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Keys")
        grid = QGridLayout()
        grid.setHorizontalSpacing(24)
        grid.setVerticalSpacing(4)
        for number, command in enumerate(COMMANDS.values()):
            grid.addWidget(label(command.keys[0].replace("Return", "Enter"), "strong"), number, 0)
            grid.addWidget(label(command.about), number, 1)
        typing = label("While you type in a text field, hold Ctrl for R, M, B, P and S.", "muted")
        foot = row(
            label(f"emg-stream {__version__}. Not a medical device.", "muted"),
            None,
            button("Close", self.hide),
        )
        self.setLayout(column(grid, typing, foot, margin=18, spacing=14))
