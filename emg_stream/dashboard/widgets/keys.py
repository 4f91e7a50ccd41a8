"""Keeps the letter keys working as commands in controls that have no use for letters."""

from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QAbstractSpinBox, QApplication, QWidget

_OF_NUMBERS = "0123456789"


class KeyGuard(QObject):
    """A number field claims every printable key before the window's shortcuts see it, and then drops most.

    Only the focused widget is watched, because a filter on the whole application would slow every frame.
    """

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        app.focusChanged.connect(self._follow)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            plain = not event.modifiers() & Qt.KeyboardModifier.ControlModifier
            if plain and event.text() and event.text().isprintable() and event.text() not in _OF_NUMBERS:
                event.ignore()
                return True
        return False

    def _follow(self, old: QWidget | None, new: QWidget | None) -> None:
        if isinstance(new, QAbstractSpinBox):
            new.installEventFilter(self)
