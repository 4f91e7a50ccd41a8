"""The fields of the set-up that say how the channels lie on a grid."""

from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QFileDialog, QFormLayout, QLineEdit

from emg_stream.dashboard.state.set_up import SourceChoice
from emg_stream.dashboard.widgets.standard import button, choice, label, row
from emg_stream.model.layout import KNOWN_GRIDS, read_layout
from emg_stream.model.settings import Settings

FIELD_OF_LAYOUT_FLAG = {"--layout": "Grid layout", "--velocity-channels": "Velocity from"}
_AS_GIVEN = "As started"


def layout_values(chosen: SourceChoice, base: Settings) -> dict[str, Any]:
    """Return the settings that the fields give. Empty fields leave a replayed recording its own layout."""
    # Windows' "Copy as path" adds quotes.
    text, name = chosen.layout.strip().strip('"'), " ".join(chosen.layout_muscle.split())
    values: dict[str, Any] = {"velocity_channels": run} if (run := chosen.velocity_channels.strip()) else {}
    if not text:
        return values
    layout = base.layout if text == _AS_GIVEN else Settings().changed(layout=text).layout
    if layout is not None and name and len(layout.grid) == 1:
        content = layout.model_dump()
        layout = read_layout(content | {"grid": [content["grid"][0] | {"name": name}]})
    return values | {"layout": layout}


def layout_choice(settings: Settings) -> dict[str, str]:
    """Return the fields' values for a source that was given on the command line."""
    return {
        "layout": _AS_GIVEN if settings.layout else "",
        "layout_muscle": "",
        "velocity_channels": ",".join(settings.velocity_channels),
    }


class LayoutFields:
    """Adds its rows to a form. The muscle and the velocity's electrodes appear once there is a layout."""

    def __init__(self, form: QFormLayout, last: SourceChoice) -> None:
        self._form = form
        self.layout = choice({kind: kind for kind in ("", *KNOWN_GRIDS, "8x1:5mm")})
        self.layout.setEditable(True)
        self.layout.setInsertPolicy(self.layout.InsertPolicy.NoInsert)
        self.layout.setEditText(last.layout)
        self.layout.setToolTip("A grid's type, rows along the fibres × columns such as 8x1:5mm, or a file")
        if line := self.layout.lineEdit():
            line.setPlaceholderText("No grid")
        self.muscle, self.velocity = QLineEdit(last.layout_muscle), QLineEdit(last.velocity_channels)
        self.muscle.setPlaceholderText("Such as vastus lateralis")
        self.velocity.setPlaceholderText("Automatic, or such as 29-34")
        self.lines = [each for each in (line, self.muscle, self.velocity) if each is not None]
        self._row = row(self.layout, button("File…", self._browse))
        self._row.setStretch(0, 1)
        form.addRow(label(FIELD_OF_LAYOUT_FLAG["--layout"], "muted"), self._row)
        form.addRow(label("Muscle", "muted"), self.muscle)
        form.addRow(label(FIELD_OF_LAYOUT_FLAG["--velocity-channels"], "muted"), self.velocity)
        self.layout.editTextChanged.connect(lambda _: self.show(self._shown))
        self.show(True)

    @property
    def chosen(self) -> dict[str, str]:
        text = self.layout.currentText() if self._shown else ""
        return {
            "layout": text,
            "layout_muscle": self.muscle.text() if text.strip() else "",
            "velocity_channels": self.velocity.text() if text.strip() else "",
        }

    def show(self, shown: bool) -> None:
        self._shown = shown
        self._form.setRowVisible(self._row, shown)
        for field in (self.muscle, self.velocity):
            self._form.setRowVisible(field, shown and bool(self.layout.currentText().strip()))

    def _browse(self) -> None:
        kinds = "Layout files (*.toml);;All files (*)"
        path, _ = QFileDialog.getOpenFileName(self.layout, "Choose a layout file", "", kinds)
        if path:
            self.layout.setEditText(str(Path(path)))
