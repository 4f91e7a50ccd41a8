"""The choice of a source. Nothing is connected or searched until the user asks."""

from pathlib import Path
from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QButtonGroup, QCheckBox, QFileDialog, QFormLayout, QLineEdit, QPushButton, QWidget

from emg_stream.dashboard.state.set_up import Kind, SourceChoice
from emg_stream.dashboard.state.worker import Worker
from emg_stream.dashboard.widgets.standard import button, choice, column, fill, label, row
from emg_stream.model.errors import InputError
from emg_stream.model.settings import Settings
from emg_stream.sources.lsl import VisibleStream, visible_streams

KINDS: dict[Kind, str] = {"trigno": "Trigno", "lsl": "LSL", "file": "File", "demo": "Demo"}
FIELD_OF_FLAG = {"--rate": "Sample rate", "--unit": "Unit", "--channels": "Channels", "--mains": "Mains"}
_HINTS = {
    "trigno": "Start the Trigno Control Utility and switch the sensors on. 127.0.0.1 is this computer.",
    "lsl": "Start the program that sends the stream, then search for it.",
    "file": "Play an export or a recording as if it were live.",
    "demo": "Four synthetic muscles, two of which tire. It needs no hardware.",
}
_OF_ONE_RUN = ("channels", "names", "rate", "unit", "speed", "loop", "record", "profile")


def settings_for(chosen: SourceChoice, base: Settings) -> Settings:
    """Return `base` with this source in place of its own."""
    where = {"trigno": chosen.address, "lsl": chosen.stream, "file": chosen.file, "demo": "demo"}[
        chosen.kind
    ].strip()
    if not where:
        missing = {
            "trigno": "Type the address",
            "lsl": "Search for a stream, or type its name",
            "file": "Choose a file",
        }
        raise InputError(f"{missing[chosen.kind]} first.")
    values: dict[str, Any] = {key: value for key, value in base.given().items() if key not in _OF_ONE_RUN}
    if chosen.kind == "file":
        # Windows' "Copy as path" adds quotes.
        where = str(Path(where.strip('"')).absolute())
    elif chosen.kind != "demo":
        where = f"{chosen.kind}://{where.removeprefix(f'{chosen.kind}://')}"
    typed = {"channels": chosen.channels, "rate": chosen.rate.replace(",", "."), "unit": chosen.unit}
    values |= {
        key: text.strip() for key, text in typed.items() if text.strip() and _applies(key, chosen.kind)
    }
    # Set mains and grid only if the form departs from their defaults, so that a replayed recording can supply
    # its own.
    values = {key: value for key, value in values.items() if key not in ("mains", "grid")}
    values |= {"mains": chosen.mains} if chosen.mains != "auto" else {}
    return Settings.parse(values | {"source": where} | ({"grid": True} if chosen.grid else {}))


def choice_for(settings: Settings, last: SourceChoice) -> SourceChoice:
    """Return the form's values for the source that was given on the command line."""
    scheme, separator, rest = settings.source.partition("://")
    kind = scheme.lower() if separator else "demo" if scheme == "demo" else "file"
    where = {"trigno": {"address": rest}, "lsl": {"stream": rest}, "file": {"file": settings.source}}.get(
        kind, {}
    )
    rate = "" if settings.rate is None else str(settings.rate)
    given = {"channels": ",".join(settings.channels), "rate": rate, "unit": settings.unit or ""}
    return last.model_copy(
        update=where | given | {"kind": kind, "mains": settings.mains, "grid": settings.grid}
    )


def _applies(key: str, kind: str) -> bool:
    return kind != "demo" and (key, kind) != ("unit", "trigno")


class SourceForm(QWidget):
    submitted = pyqtSignal()

    def __init__(self, last: SourceChoice, worker: Worker) -> None:
        super().__init__()
        self._worker, self._group = worker, QButtonGroup(self)
        self.kinds = {kind: QPushButton(title) for kind, title in KINDS.items()}
        self.address, self.file = QLineEdit(last.address), QLineEdit(last.file)
        self.channels, self.rate = QLineEdit(last.channels), QLineEdit(last.rate)
        self.channels.setPlaceholderText("All EMG, or such as 1-4")
        self.rate.setPlaceholderText("From the source, or in Hz")
        self.stream, self.search = choice({}), button("Search", self._search)
        self.stream.setEditable(True)
        self.stream.setEditText(last.stream)
        units = {"": "From the source", "V": "V", "mV": "mV", "uV": "µV", "nV": "nV", "counts": "counts"}
        self.unit = choice(units, last.unit)
        self.mains = choice(
            {"auto": "Find and filter hum", "50": "50 Hz", "60": "60 Hz", "off": "No filter"}, last.mains
        )
        self.grid, self.hint = QCheckBox("One electrode grid"), label("", "muted", wrap=True)
        self.grid.setChecked(last.grid)
        self._rows = {
            "trigno": row(self.address),
            "lsl": row(self.stream, self.search),
            "file": row(self.file, button("Browse…", self._browse)),
        }
        self._rows["lsl"].setStretch(0, 1)
        self._form = form = QFormLayout()
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for title, layout in zip(("Address", "Stream", "File"), self._rows.values(), strict=True):
            form.addRow(label(title, "muted"), layout)
        for title, field in zip(
            FIELD_OF_FLAG.values(), (self.rate, self.unit, self.channels, self.mains), strict=True
        ):
            form.addRow(label(title, "muted"), field)
        form.addRow("", self.grid)
        self.setLayout(column(row(*self.kinds.values(), spacing=4), self.hint, form, spacing=10))
        for each in self.kinds.values():
            each.setCheckable(True)
            self._group.addButton(each)
        for line in (self.address, self.file, self.channels, self.rate):
            line.returnPressed.connect(self.submitted)
        self.kinds[last.kind].setChecked(True)
        self._show_kind()
        self._group.buttonClicked.connect(self._change_kind)

    @property
    def kind(self) -> Kind:
        return next(kind for kind, each in self.kinds.items() if each.isChecked())

    @property
    def chosen(self) -> SourceChoice:
        return SourceChoice(
            kind=self.kind,
            address=self.address.text(),
            stream=self.stream.currentText(),
            file=self.file.text(),
            channels=self.channels.text(),
            rate=self.rate.text(),
            unit=self.unit.currentData(),
            mains=self.mains.currentData(),
            grid=self.grid.isChecked(),
        )

    def _change_kind(self) -> None:
        if self.kind != self._shown:
            self._forget_overrides()
            self._show_kind()

    def _forget_overrides(self) -> None:
        """Clear the fields that belong to one source. Forcing its rate on another would shift frequencies."""
        self.rate.clear()
        self.channels.clear()
        self.unit.setCurrentIndex(0)

    def _show_kind(self) -> None:
        self._shown = self.kind
        self.hint.setText(_HINTS[self.kind])
        for kind, layout in self._rows.items():
            self._form.setRowVisible(layout, kind == self.kind)
        for key, field in (("rate", self.rate), ("unit", self.unit), ("channels", self.channels)):
            self._form.setRowVisible(field, _applies(key, self.kind))

    def _browse(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, "Choose a file to play", self.file.text())
        if path:
            if path != self.file.text():
                self._forget_overrides()
            self.file.setText(path)
            self.submitted.emit()

    def _search(self) -> None:
        self.stream.setFocus()
        self.search.setEnabled(False)
        self.hint.setText("Searching…")
        self._worker.submit(visible_streams, self._list, lambda error: self._searched(str(error)))

    def _list(self, streams: list[VisibleStream]) -> None:
        signals = [stream for stream in streams if stream.rate_hz > 0]
        every = [stream.name for stream in streams]
        names = [each.name + f"@{each.host}" * (every.count(each.name) > 1) for each in signals]
        if names:
            fill(self.stream, dict(zip(names, names, strict=True)), self.stream.currentText())
        found = "; ".join(f"{s.name} ({s.channel_count} channels, {s.rate_hz:g} Hz)" for s in signals[:3])
        none = "No signal stream is visible. Start the sending program, and let it through the firewall."
        self._searched(f"Found: {found}{'; …' if len(signals) > 3 else '.'}" if signals else none)

    def _searched(self, message: str) -> None:
        self.search.setEnabled(True)
        self.hint.setText(message)
