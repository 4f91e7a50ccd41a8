"""The choice of a source. Nothing is connected or searched until the user asks."""

from pathlib import Path
from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QButtonGroup, QCheckBox, QFileDialog, QFormLayout, QLineEdit, QPushButton, QWidget

from emg_stream.dashboard.state.set_up import Kind, SourceChoice
from emg_stream.dashboard.state.worker import Worker
from emg_stream.dashboard.views.start.layout_fields import LayoutFields, layout_choice, layout_values
from emg_stream.dashboard.widgets.standard import button, choice, column, fill, label, row
from emg_stream.model.errors import InputError
from emg_stream.model.layout import DEMO_GRID
from emg_stream.model.settings import Settings
from emg_stream.sources.lsl import VisibleStream, visible_streams
from emg_stream.sources.schemes import BUILT_IN, Scheme, all_schemes, read_address

KINDS: dict[Kind, str] = {"trigno": "Trigno", "device": "Other", "lsl": "LSL", "file": "File", "demo": "Demo"}
FIELD_OF_FLAG = {"--rate": "Sample rate", "--unit": "Unit", "--channels": "Channels", "--mains": "Mains"}
_HINTS = {
    "file": "Play an export or a recording as if it were live.",
    "demo": "Synthetic muscles that tire. It needs no hardware.",
}
_OWN_BUTTON = ("trigno", "lsl")
_DEMOS = {"demo": "Four muscles", DEMO_GRID: "An electrode grid"}
_OF_ONE_RUN = (
    "channels",
    "names",
    "rate",
    "unit",
    "speed",
    "loop",
    "record",
    "profile",
    "layout",
    "velocity_channels",
)


def settings_for(chosen: SourceChoice, base: Settings) -> Settings:
    """Return `base` with this source in place of its own."""
    places = {"lsl": chosen.stream, "file": chosen.file, "demo": chosen.demo}
    where = places.get(chosen.kind, chosen.address).strip()
    if not where:
        missing = {"lsl": "Search for a stream, or type its name", "file": "Choose a file"}
        raise InputError(f"{missing.get(chosen.kind, 'Type the address')} first.")
    values: dict[str, Any] = {key: value for key, value in base.given().items() if key not in _OF_ONE_RUN}
    if chosen.kind == "file":
        # Windows' "Copy as path" adds quotes.
        where = str(Path(where.strip('"')).absolute())
    elif chosen.kind in BUILT_IN:
        where = f"{chosen.kind}://{where.removeprefix(f'{chosen.kind}://')}"
    typed = {"channels": chosen.channels, "rate": chosen.rate.replace(",", "."), "unit": chosen.unit}
    values |= {key: text.strip() for key, text in typed.items() if text.strip() and _applies(key, chosen)}
    # Set mains and grid only if the form departs from their defaults, so that a replayed recording can supply
    # its own.
    values = {key: value for key, value in values.items() if key not in ("mains", "grid")}
    values |= {"mains": chosen.mains} if chosen.mains != "auto" else {}
    values |= layout_values(chosen, base)
    settings = Settings.parse(values | {"source": where} | ({"grid": True} if chosen.grid else {}))
    if chosen.kind == "device":
        # This refuses a licence key that was pasted into the address, before the set-up is saved with it.
        scheme, address = read_address(settings)
        scheme.make(address)
    return settings


def choice_for(settings: Settings, last: SourceChoice) -> SourceChoice:
    """Return the form's values for the source that was given on the command line."""
    scheme, separator, rest = settings.source.partition("://")
    kind = scheme.lower() if separator else "demo" if scheme in _DEMOS else "file"
    if separator and kind not in _OWN_BUTTON:
        kind, rest = "device", f"{kind}://{rest}"
    where = {"lsl": {"stream": rest}, "file": {"file": settings.source}, "demo": {}}.get(
        kind, {"address": rest}
    )
    if last.kind == "device":
        where = {"address": SourceChoice().address} | where
    rate = "" if settings.rate is None else str(settings.rate)
    given = {"channels": ",".join(settings.channels), "rate": rate, "unit": settings.unit or ""}
    given |= layout_choice(settings) | ({"demo": scheme} if kind == "demo" else {})
    return last.model_copy(
        update=where | given | {"kind": kind, "mains": settings.mains, "grid": settings.grid}
    )


def _scheme_of(chosen: SourceChoice) -> Scheme | None:
    if chosen.kind == "device":
        return all_schemes().get(chosen.address.partition("://")[0])
    return BUILT_IN.get(chosen.kind)


def _applies(key: str, chosen: SourceChoice) -> bool:
    scheme = _scheme_of(chosen)
    return chosen.kind != "demo" and (key != "unit" or scheme is None or scheme.takes_unit)


class SourceForm(QWidget):
    submitted = pyqtSignal()

    def __init__(self, last: SourceChoice, worker: Worker) -> None:
        super().__init__()
        self._worker, self._group = worker, QButtonGroup(self)
        self.kinds = {kind: QPushButton(title) for kind, title in KINDS.items()}
        scheme, _, place = last.address.partition("://") if last.kind == "device" else ("", "", "")
        self.address = QLineEdit(SourceChoice().address if last.kind == "device" else last.address)
        others = {name: each.title for name, each in all_schemes().items() if name not in _OWN_BUTTON}
        self.device, self.place, self.file = choice(others, scheme), QLineEdit(place), QLineEdit(last.file)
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
        self.grid, self.hint = QCheckBox("Global values of all channels"), label("", "muted", wrap=True)
        self.grid.setChecked(last.grid)
        self.demo = choice(_DEMOS, last.demo)
        self._rows = {
            "trigno": row(self.address),
            "lsl": row(self.stream, self.search),
            "file": row(self.file, button("Browse…", self._browse)),
            "demo": row(self.demo),
        }
        self._rows["lsl"].setStretch(0, 1)
        self._form = form = QFormLayout()
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for title, field in (("Device", self.device), ("Address", self.place)):
            form.addRow(label(title, "muted"), field)
        for title, layout in zip(("Address", "Stream", "File", "Signal"), self._rows.values(), strict=True):
            form.addRow(label(title, "muted"), layout)
        for title, field in zip(
            FIELD_OF_FLAG.values(), (self.rate, self.unit, self.channels, self.mains), strict=True
        ):
            form.addRow(label(title, "muted"), field)
        self.layout_fields = LayoutFields(form, last)
        form.addRow("", self.grid)
        self.setLayout(column(row(*self.kinds.values(), spacing=4), self.hint, form, spacing=10))
        for each in self.kinds.values():
            each.setCheckable(True)
            self._group.addButton(each)
        for line in (
            self.address,
            self.place,
            self.file,
            self.channels,
            self.rate,
            *self.layout_fields.lines,
        ):
            line.returnPressed.connect(self.submitted)
        self.kinds[last.kind].setChecked(True)
        self._show_kind()
        self._group.buttonClicked.connect(self._change_kind)
        self.device.currentIndexChanged.connect(self._change_device)

    @property
    def kind(self) -> Kind:
        return next(kind for kind, each in self.kinds.items() if each.isChecked())

    @property
    def chosen(self) -> SourceChoice:
        return SourceChoice(
            kind=self.kind,
            address=self._device_address if self.kind == "device" else self.address.text(),
            stream=self.stream.currentText(),
            file=self.file.text(),
            channels=self.channels.text(),
            rate=self.rate.text(),
            unit=self.unit.currentData(),
            mains=self.mains.currentData(),
            grid=self.grid.isChecked(),
            demo=self.demo.currentData(),
            **self.layout_fields.chosen,
        )

    @property
    def _device_address(self) -> str:
        scheme = f"{self.device.currentData()}://"
        return scheme + self.place.text().strip().removeprefix(scheme)

    def _change_device(self) -> None:
        self.place.clear()
        self.layout_fields.layout.clearEditText()
        self._forget_overrides()
        self._show_kind()

    def _change_kind(self) -> None:
        if self.kind != self._shown:
            self._forget_overrides()
            self.layout_fields.layout.clearEditText()
            self._show_kind()

    def _forget_overrides(self) -> None:
        """Clear the fields that belong to one source. Forcing its rate on another would shift frequencies."""
        self.rate.clear()
        self.channels.clear()
        self.unit.setCurrentIndex(0)

    def _show_kind(self) -> None:
        self._shown, scheme = self.kind, _scheme_of(self.chosen)
        self.hint.setText(scheme.hint if scheme else _HINTS[self.kind])
        if scheme:
            options = "".join(f"\n{name}: {values or '…'}" for name, values in (scheme.options or {}).items())
            self.place.setPlaceholderText(scheme.form)
            self.place.setToolTip(options and f"Options, as in ADDRESS?name=value&name=value{options}")
        for field in (self.device, self.place):
            self._form.setRowVisible(field, self.kind == "device")
        self.layout_fields.show(self.kind != "demo")
        for kind, layout in self._rows.items():
            self._form.setRowVisible(layout, kind == self.kind)
        for key, field in (("rate", self.rate), ("unit", self.unit), ("channels", self.channels)):
            self._form.setRowVisible(field, _applies(key, self.chosen))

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
