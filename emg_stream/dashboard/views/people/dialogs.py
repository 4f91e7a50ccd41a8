"""What is typed about a person: who they are, and the note on a visit."""

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from emg_stream.clinic.person import AFFECTED, Person
from emg_stream.dashboard.widgets.dialog import Dialog
from emg_stream.dashboard.widgets.standard import button, choice, fields, label


def _text_box(text: str) -> QPlainTextEdit:
    box = QPlainTextEdit()
    box.setPlainText(text)
    box.setTabChangesFocus(True)
    box.moveCursor(box.textCursor().MoveOperation.End)
    return box


class PersonDialog(Dialog):
    submitted = pyqtSignal(Person)

    def __init__(self, parent: QWidget, person: Person, new: bool) -> None:
        super().__init__(parent, "Add a person" if new else "Edit a person")
        self.code, self.name, self.notes = (
            QLineEdit(person.code),
            QLineEdit(person.name),
            _text_box(person.notes),
        )
        self.code.setPlaceholderText("Such as P001. It goes into file names, so use no name")
        self.code.setEnabled(new)
        self.name.setPlaceholderText("Optional. It stays out of file names, streams and exports")
        self.affected = choice({side: side.capitalize() or "None" for side in AFFECTED}, person.affected)
        self.save_button = button("Add" if new else "Save", self._submit, "primary")
        form = fields(
            {"Code": self.code, "Name": self.name, "Affected side": self.affected, "Notes": self.notes}
        )
        self.setMinimumWidth(560)
        self.show_with(form, buttons=[None, button("Cancel", self.reject), self.save_button])

    def _submit(self) -> None:
        texts = self.code.text(), self.name.text(), self.affected.currentData(), self.notes.toPlainText()
        self.submitted.emit(Person(*texts))


class NoteDialog(Dialog):
    """Changes the note of a visit that is filed."""

    submitted = pyqtSignal(str)

    def __init__(self, parent: QWidget, heading: str, note: str) -> None:
        super().__init__(parent, "Therapist's note")
        self.note = _text_box(note)
        self.save_button = button("Save", lambda: self.submitted.emit(self.note.toPlainText()), "primary")
        self.show_with(
            label(heading, "strong", wrap=True),
            self.note,
            buttons=[None, button("Cancel", self.reject), self.save_button],
        )


class EndingDialog(Dialog):
    """Takes the note on a visit that has just ended. However it is closed, the visit is filed with it."""

    discard_wanted = pyqtSignal()

    def __init__(self, parent: QWidget, person: Person) -> None:
        super().__init__(parent, "The visit has ended", 620)
        self.note = _text_box("")
        self.report_button = button("File and open the report", self.accept, "primary")
        self.report_button.setToolTip("Ctrl+Enter")
        self.file_button = button("File only", self.reject)
        self.discard_button = button("Discard…", self.discard_wanted.emit)
        QShortcut(QKeySequence("Ctrl+Return"), self).activated.connect(self.accept)
        self.show_with(
            label(person.title, "heading", wrap=True),
            label("Your note for the report. You can change it later under People.", "muted"),
            self.note,
            buttons=[self.discard_button, None, self.file_button, self.report_button],
        )
        self.note.setFocus()
