"""The fields of a task, for a single one and for a protocol's step."""

from collections.abc import Collection
from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QSpinBox, QWidget

from emg_stream.clinic.task import MOST_TARGET, UNITS, Task
from emg_stream.dashboard.widgets.standard import choice, fields, number_field, select
from emg_stream.model.verdict import LEVEL_WORDS

MODES = {
    "band": "Bar and band",
    "hold": "Hold",
    "ramp": "Ramp",
    "intervals": "Work and rest",
    "relax": "Relax",
    "reference": "Reference contraction",
    "endurance": "Endurance test",
    "repetitions": "Repetitions",
}
_SCALES = {"mvc": "%MVC", "rvc": "%RVC", "other": "% of the other side", "uv": "µV", "none": "No target"}
_BANDED = ("band", "hold", "ramp", "intervals", "endurance")
_NUMBERS = {
    "target": ("Target", "", 1, MOST_TARGET, (*_BANDED, "relax")),
    "tolerance": ("Band ±", "", 1, MOST_TARGET, _BANDED),
    "work_s": ("Time", " s", 1, 3600, ("hold", "ramp", "intervals", "relax", "reference", "endurance")),
    "rest_s": ("Rest", " s", 1, 3600, ("intervals", "reference")),
    "rounds": ("Rounds", "", 1, 99, ("intervals", "reference")),
    "repetitions": ("Count", "", 1, 999, ("repetitions",)),
    "below_s": ("End if under for", " s", 0, 60, ("endurance",)),
}
"""For each number of a task: its title, its unit, its range, and the modes that use it."""
_OF_TARGETS = ("target", "tolerance", "below_s")
_STARTING: dict[str, dict[str, Any]] = {
    "relax": {"scale": "uv", "target": 10, "work_s": 60},
    "reference": {"work_s": 5, "rest_s": 5, "rounds": 3},
    "endurance": {"work_s": 300},
}
"""The modes for which the numbers of an exercise make no sense, with those that they begin with."""


class TaskFields(QWidget):
    changed = pyqtSignal()

    def __init__(self, modes: Collection[str]) -> None:
        super().__init__()
        levels = {0: "Never"} | {level: f"{level}: {LEVEL_WORDS[level]}" for level in (1, 2, 3)}
        self.mode, self.scale = choice({key: MODES[key] for key in modes}), choice(_SCALES)
        self.stop_level = choice(levels)
        self.numbers: dict[str, QSpinBox] = {
            key: number_field(least, most, unit) for key, (_, unit, least, most, _) in _NUMBERS.items()
        }
        self.numbers["below_s"].setSpecialValueText("Never")
        titled = {_NUMBERS[key][0]: each for key, each in self.numbers.items()}
        self.form = fields({"Task": self.mode, "Target in": self.scale, **titled, "Stop at": self.stop_level})
        self.setLayout(self.form)
        self._shown, self._quiet = Task(), False
        self._aside: dict[str, dict[str, Any]] = {}
        self.mode.currentIndexChanged.connect(self._change_mode)
        for box in (self.scale, self.stop_level):
            box.currentIndexChanged.connect(self._changed)
        for number in self.numbers.values():
            number.valueChanged.connect(self._changed)

    @property
    def task(self) -> Task:
        return Task(
            mode=self.mode.currentData(),
            scale=self.scale.currentData(),
            stop_level=self.stop_level.currentData(),
            **{key: number.value() for key, number in self.numbers.items()},
        )

    def show_task(self, task: Task) -> None:
        """Show `task` without emitting a signal, and forget what was set before."""
        self._aside = {}
        self._fill(task)

    def _fill(self, task: Task) -> None:
        self._quiet = True
        for box, value in (
            (self.mode, task.mode),
            (self.scale, task.scale),
            (self.stop_level, task.stop_level),
        ):
            select(box, value)
        self._arrange()
        for key, number in self.numbers.items():
            number.setValue(getattr(task, key))
        self._shown, self._quiet = self.task, False

    def _change_mode(self) -> None:
        if self._quiet:
            return
        task = self.task
        old, new = (mode if mode in _STARTING else "" for mode in (self._shown.mode, task.mode))
        if old != new:
            self._aside[old] = self._shown.model_dump(exclude={"mode"})
            usual = self._aside.get("", {"target": 40, "work_s": 10})
            self._fill(task.model_copy(update=self._aside.get(new, usual | _STARTING.get(new, {}))))
        self._changed()

    def _changed(self) -> None:
        if not self._quiet:
            self._arrange()
            self._shown = self.task
            self.changed.emit()

    def _arrange(self) -> None:
        task = self.task
        self.form.setRowVisible(self.scale, task.mode in _NUMBERS["target"][4])
        self.form.setRowVisible(self.stop_level, task.is_work)
        for key, number in self.numbers.items():
            used = task.mode in _NUMBERS[key][4] and (key not in _OF_TARGETS or task.aim != "none")
            self.form.setRowVisible(number, used)
        for key, most in (("target", 100), ("tolerance", 50)):
            self.numbers[key].setMaximum(most if task.scale == "mvc" else MOST_TARGET)
            self.numbers[key].setSuffix(" %" if task.scale == "other" else f" {UNITS[task.scale]}")
