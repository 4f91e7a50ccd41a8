"""Whose visit it is, the folder that its files go to, and its recordings so far."""

from pathlib import Path

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QFileDialog, QFormLayout, QLineEdit, QSizePolicy, QWidget

from emg_stream.dashboard.state.run_control import RunControl
from emg_stream.dashboard.state.set_up import SetUpFile
from emg_stream.dashboard.widgets.standard import button, choice, fill, label, row


class VisitForm(QWidget):
    report_wanted = pyqtSignal(Path)
    discard_wanted = pyqtSignal(Path)

    def __init__(self, control: RunControl, set_up_file: SetUpFile) -> None:
        super().__init__()
        self._control, self._default = control, set_up_file.default_folder
        self._listed: list[Path] = []
        self.name, self.folder_field = QLineEdit(), QLineEdit(set_up_file.set_up.folder or str(self._default))
        self.name.setPlaceholderText("Optional; a code for file names")
        self.name.textChanged.connect(lambda text: setattr(control.visit, "name", text))
        self._who = label("", "strong")
        self._who.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.recordings = choice({})
        self.recordings.setPlaceholderText("None yet")
        self.report_button = button("Open its report", lambda: self.report_wanted.emit(self._chosen))
        self.discard_button = button("Discard…", lambda: self.discard_wanted.emit(self._chosen))
        self._form = form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        form.addRow(label("Person", "muted"), self._who)
        form.addRow(label("Label", "muted"), self.name)
        form.addRow(label("Folder", "muted"), row(self.folder_field, button("Browse…", self._browse)))
        form.addRow(label("Recorded", "muted"), self.recordings)
        form.addRow("", row(self.report_button, self.discard_button))
        self.show_visit()

    @property
    def folder(self) -> Path:
        return Path(self.folder_field.text().strip().strip('"') or self._default).absolute()

    @property
    def _chosen(self) -> Path:
        return self._listed[self.recordings.currentIndex()]

    def show_visit(self) -> None:
        visit = self._control.visit
        if self.name.text() != visit.name:
            self.name.setText(visit.name)
        self._who.setText(visit.person.title if visit.person else "")
        self._form.setRowVisible(self._who, visit.person is not None)
        self._form.setRowVisible(self.name, visit.person is None)
        if self._listed != visit.recordings:
            self._listed = list(visit.recordings)
            fill(self.recordings, dict(enumerate(path.name for path in self._listed)), len(self._listed) - 1)
        for each in (self.recordings, self.report_button, self.discard_button):
            each.setEnabled(bool(self._listed))

    def _browse(self) -> None:
        if folder := QFileDialog.getExistingDirectory(
            self, "Choose a folder for recordings", str(self.folder)
        ):
            self.folder_field.setText(folder)
