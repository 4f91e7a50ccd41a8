"""The operator's controls of the feedback view."""

from collections.abc import Sequence

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QSpinBox, QWidget

from emg_stream.clinic.task import Task
from emg_stream.dashboard.widgets.canvas import text_width
from emg_stream.dashboard.widgets.standard import choice, fill, label
from emg_stream.dashboard.wording import shortened
from emg_stream.model.verdict import LEVEL_WORDS

_MODES = {"band": "Bar and band", "hold": "Hold", "ramp": "Ramp", "intervals": "Work and rest"}
_NUMBERS = {
    "target": ("Target", " %MVC", 100, tuple(_MODES)),
    "tolerance": ("Band ±", " %MVC", 50, tuple(_MODES)),
    "work_s": ("Work", " s", 3600, ("hold", "ramp", "intervals")),
    "rest_s": ("Rest", " s", 3600, ("intervals",)),
    "rounds": ("Rounds", "", 99, ("intervals",)),
}
"""For each numeric field of a task: its title, its unit, its largest value, and the modes that use it."""
_NO_PARTNER = -1
_NAME_WIDTH = 150


class TaskForm(QWidget):
    changed = pyqtSignal()

    def __init__(self, task: Task) -> None:
        super().__init__()
        levels = {0: "Never"} | {level: f"{level}: {LEVEL_WORDS[level]}" for level in (1, 2, 3)}
        self.muscle, self.partner = choice({}), choice({})
        self._names: list[str] = []
        self._calibrated: Sequence[bool] = ()
        self.muscle.currentIndexChanged.connect(lambda: self._offer_partners(self.partner.currentData()))
        self.mode, self.stop_level = choice(_MODES, task.mode), choice(levels, task.stop_level)
        self.sound = QCheckBox("Sound")
        self.sound.setChecked(task.sound)
        self.numbers: dict[str, QSpinBox] = {}
        self._form = form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for title, box in (("Muscle", self.muscle), ("Pair with", self.partner), ("Task", self.mode)):
            form.addRow(label(title, "muted"), box)
        for key, (title, unit, most, _) in _NUMBERS.items():
            self.numbers[key] = number = QSpinBox()
            number.setRange(1, most)
            number.setSuffix(unit)
            number.setValue(getattr(task, key))
            number.valueChanged.connect(self._changed)
            form.addRow(label(title, "muted"), number)
        form.addRow(label("Stop at", "muted"), self.stop_level)
        form.addRow("", self.sound)
        for box in (self.muscle, self.partner, self.mode, self.stop_level):
            box.currentIndexChanged.connect(self._changed)
        self._changed()

    @property
    def task(self) -> Task:
        return Task(
            mode=self.mode.currentData(),
            stop_level=self.stop_level.currentData(),
            sound=self.sound.isChecked(),
            **{key: number.value() for key, number in self.numbers.items()},
        )

    @property
    def channels(self) -> tuple[int, ...]:
        muscle, partner = self.muscle.currentData(), self.partner.currentData()
        return (muscle,) if partner == _NO_PARTNER else (muscle, partner)

    def offer(self, names: Sequence[str], calibrated: Sequence[bool]) -> None:
        """List a run's muscles, and keep the chosen ones if they are among them."""
        chosen = [self._name_in(box) for box in (self.muscle, self.partner)]
        self._names, self._calibrated = list(names), calibrated
        muscle, partner = (self._names.index(name) if name and name in names else None for name in chosen)
        fill(self.muscle, {channel: self._short(channel) for channel in range(len(names))}, muscle)
        self._offer_partners(partner)

    def lock(self, locked: bool) -> None:
        """A task that is under way keeps its settings, so that its score is of one task."""
        for control in (self.muscle, self.partner, self.mode, self.stop_level, *self.numbers.values()):
            if locked and control.hasFocus():
                # Qt would hand the focus to the next control, where the space bar would press it.
                control.clearFocus()
            control.setEnabled(not locked)

    def _name_in(self, box: QComboBox) -> str | None:
        return None if box.currentData() in (None, _NO_PARTNER) else self._names[box.currentData()]

    def _short(self, channel: int) -> str:
        return shortened(self._names[channel], lambda text: text_width(text, 13) <= _NAME_WIDTH)

    def _offer_partners(self, wanted: int | None) -> None:
        """Offer the other muscles whose effort is in the same unit."""
        muscle, calibrated = self.muscle.currentData(), self._calibrated
        others = (c for c in range(len(self._names)) if c != muscle and calibrated[c] == calibrated[muscle])
        fill(
            self.partner,
            {_NO_PARTNER: "None"} | {channel: self._short(channel) for channel in others},
            wanted,
        )

    def _changed(self) -> None:
        for key, number in self.numbers.items():
            self._form.setRowVisible(number, self.mode.currentData() in _NUMBERS[key][3])
        self.changed.emit()
