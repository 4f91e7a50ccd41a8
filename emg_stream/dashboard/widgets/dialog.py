"""Dialogs that let the window go on drawing, and leave nothing behind once they close."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QPushButton, QWidget

from emg_stream.dashboard.widgets.standard import Part, button, column, label, row


class Dialog(QDialog):
    def __init__(self, parent: QWidget, title: str, width: int = 480) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(width)
        self.problem = label("", "danger", wrap=True)
        self.problem.hide()

    def show_with(self, *parts: Part, buttons: list[QPushButton | None]) -> None:
        """Enter presses the primary button, and no other."""
        self.setLayout(column(*parts, self.problem, row(*buttons), margin=16, spacing=10))
        for each in self.findChildren(QPushButton):
            each.setAutoDefault(False)
            each.setDefault(each.property("role") == "primary")
        self.open()

    def complain(self, problem: object) -> None:
        self.problem.setText(str(problem))
        self.problem.setVisible(bool(str(problem)))


class Question(Dialog):
    """Enter and Esc both cancel, so that nothing is lost to a stray key."""

    def __init__(
        self, parent: QWidget, title: str, text: str, answers: dict[str, Callable[[], object]]
    ) -> None:
        super().__init__(parent, title)
        self.answers = [self._answer(words, deed) for words, deed in answers.items()]
        cancel = button("Cancel", self.reject, "primary")
        self.show_with(label(text, wrap=True), buttons=[None, *self.answers, cancel])
        cancel.setFocus()

    def _answer(self, words: str, deed: Callable[[], object]) -> QPushButton:
        def answer() -> None:
            self.accept()
            deed()

        return button(words, answer)
