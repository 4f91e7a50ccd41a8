"""Makes and changes protocols, and takes them from and to files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QFileDialog, QLineEdit, QWidget

from emg_stream.clinic.protocols.library import Library
from emg_stream.clinic.protocols.protocol import (
    Protocol,
    Step,
    checked,
    file_name,
    load_protocol,
    save_protocol,
)
from emg_stream.clinic.task import Task
from emg_stream.dashboard.views.feedback.task_fields import MODES, TaskFields
from emg_stream.dashboard.widgets.dialog import Dialog, Question
from emg_stream.dashboard.widgets.listing import Listing
from emg_stream.dashboard.widgets.standard import (
    button,
    choice,
    column,
    fields,
    fill,
    label,
    number_field,
    row,
)
from emg_stream.model.errors import InputError

_FILES = "Protocols (*.toml)"
_FIRST_STEP = Step(name="Hold", mode="hold").model_dump()


def _line(most: int, hint: str) -> QLineEdit:
    line = QLineEdit()
    line.setMaxLength(most)
    line.setPlaceholderText(hint)
    return line


class ProtocolEditor(Dialog):
    """It edits plain values, which are checked only when they are saved."""

    chosen = pyqtSignal(str)
    """The name of the protocol that was saved, or nothing after one was deleted."""

    def __init__(self, parent: QWidget, library: Library, protocol: Protocol | None) -> None:
        super().__init__(parent, "Protocol", 940)
        self._library, self._opened, self._filling = library, "", False
        self._steps: list[dict[str, Any]] = []
        self._parts: list[str] = []
        self.name = _line(80, "Progress compares visits by this name, so give other work another")
        self.about, self.load = _line(400, "Posture and purpose, for the operator"), _line(80, "Optional")
        self.muscles = _line(700, "Such as: Quadriceps L; Quadriceps R")
        self.steps = Listing({"Step": 130, "Task": None})
        self.step_name, self.instruction = _line(80, ""), _line(400, "What the person reads before it begins")
        self.muscle, self.partner, self.task = choice({}), choice({}), TaskFields(MODES)
        self.sets, self.rest = number_field(1, 20, ""), number_field(0, 3600, " s")
        for place, (title, field) in enumerate(
            {"Name": self.step_name, "Muscle": self.muscle, "Pair with": self.partner}.items()
        ):
            self.task.form.insertRow(place, label(title, "muted"), field)
        self.task.form.addRow(label("Sets", "muted"), row(self.sets, label("then rest", "muted"), self.rest))
        for signal in (
            self.step_name.textChanged, self.instruction.textChanged, self.task.changed,
            self.sets.valueChanged, self.rest.valueChanged,
            self.muscle.currentIndexChanged, self.partner.currentIndexChanged,
        ):  # fmt: skip
            signal.connect(self._take_step)
        self.muscles.textChanged.connect(self._take_parts)
        self.steps.itemSelectionChanged.connect(self._show_step)
        self.add_button, self.save_button = (
            button("Add a step", self._add),
            button("Save", self._save, "primary"),
        )
        self.delete_button = button("Delete…", self._ask_to_delete)
        order = row(
            self.add_button, button("Remove", self._remove), None,
            button("Up", lambda: self._move(-1)), button("Down", lambda: self._move(1)),
        )  # fmt: skip
        self.task.setFixedWidth(350)
        self.steps.setMinimumHeight(290)
        self._show(protocol, protocol.name if protocol else "")
        self.complain("\n".join(library.problems[:3]))
        muscles = row(self.muscles, label("Load", "muted"), self.load)
        self.show_with(
            fields({"Name": self.name, "About": self.about, "Muscles": muscles}),
            row(column(self.steps, order), column(self.task, None), spacing=16),
            fields({"The step's instruction": self.instruction}),
            buttons=[
                button("New", lambda: self._show(None, "")), button("Import…", self._import),
                button("Share…", self._share), self.delete_button, None, button("Cancel", self.reject),
                self.save_button,
            ],
        )  # fmt: skip

    @property
    def _protocol(self) -> Protocol:
        texts = {"name": self.name.text(), "about": self.about.text(), "load": self.load.text()}
        return checked(texts | {"muscles": self._parts, "step": self._steps}, "This protocol")

    @property
    def _place(self) -> int:
        return self.steps.chosen or 0

    def _show(self, protocol: Protocol | None, opened: str) -> None:
        self._opened, self._steps = opened, []
        for line, key in ((self.name, "name"), (self.about, "about"), (self.load, "load")):
            line.setText(getattr(protocol, key, ""))
            line.setCursorPosition(0)
        self.muscles.setText("; ".join(protocol.muscles) if protocol else "Muscle")
        self._parts = list(protocol.muscles) if protocol else ["Muscle"]
        self._steps = [step.model_dump() for step in protocol.step] if protocol else [dict(_FIRST_STEP)]
        self.delete_button.setEnabled(self._library.is_own(opened))
        self.complain("")
        self._list(0)
        self._show_step()

    def _list(self, place: int) -> None:
        def told(step: dict[str, Any]) -> str:
            task = Task.model_validate(step).describe()
            return f"{step['sets']} × {task}" if step["sets"] > 1 else task

        self.steps.show_rows([(step["name"], told(step)) for step in self._steps], place)

    def _show_step(self) -> None:
        self._filling, step = True, self._steps[self._place]
        muscles = [*(step["muscles"] or self._parts[:2]), "", ""]
        offered = {name: name for name in (*self._parts, *step["muscles"])}
        self.step_name.setText(step["name"])
        self.instruction.setText(step["instruction"])
        self.instruction.setCursorPosition(0)
        fill(self.muscle, offered, muscles[0])
        fill(self.partner, {"": "None"} | offered, muscles[1])
        self.task.show_task(Task.model_validate(step))
        self.sets.setValue(step["sets"])
        self.rest.setValue(step["rest_after_s"])
        self._filling = False

    def _take_step(self) -> None:
        if not self._filling:
            muscles = tuple(filter(None, (self.muscle.currentData(), self.partner.currentData())))
            self._steps[self._place] = self.task.task.model_dump() | {
                "name": self.step_name.text(),
                "instruction": self.instruction.text(),
                "muscles": () if list(muscles) == self._parts[:2] else muscles,
                "sets": self.sets.value(),
                "rest_after_s": self.rest.value(),
            }
            self._list(self._place)

    def _take_parts(self, text: str) -> None:
        """While a muscle is being renamed, its steps follow it."""
        parts = [name for each in text.replace(",", ";").split(";") if (name := " ".join(each.split()))]
        renamed = dict(zip(self._parts, parts, strict=True)) if len(parts) == len(self._parts) else {}
        self._parts = parts
        for step in self._steps:
            step["muscles"] = tuple(renamed.get(name, name) for name in step["muscles"])
        if self._steps:
            self._show_step()

    def _add(self) -> None:
        self._steps.insert(self._place + 1, _FIRST_STEP | {"name": f"Step {len(self._steps) + 1}"})
        self._list(self._place + 1)
        self._show_step()

    def _remove(self) -> None:
        if self._steps[1:]:
            del self._steps[self._place]
            self._list(max(self._place - 1, 0))
            self._show_step()

    def _move(self, by: int) -> None:
        if 0 <= (place := self._place + by) < len(self._steps):
            self._steps.insert(place, self._steps.pop(self._place))
            self._list(place)

    def _try(self, deed: Callable[[], object]) -> bool:
        self.complain("")
        try:
            deed()
        except InputError as error:
            self.complain(error)
            return False
        return True

    def _save(self) -> None:
        if self._try(lambda: self._library.save(self._protocol, self._opened)):
            self.chosen.emit(self._protocol.name)
            self.accept()

    def _import(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Import a protocol", "", _FILES)[0]:
            self._try(lambda: self._show(load_protocol(Path(path)), ""))

    def _share(self) -> None:
        def share() -> None:
            name = f"{file_name(protocol := self._protocol)}.toml"
            if path := QFileDialog.getSaveFileName(self, "Save the protocol as a file", name, _FILES)[0]:
                save_protocol(protocol, Path(path))

        self._try(share)

    def _ask_to_delete(self) -> None:
        def delete() -> None:
            if self._try(lambda: self._library.delete(self._opened)):
                self.chosen.emit("")
                self.accept()

        Question(self, "Delete", f'Delete "{self._opened}"? Its visits stay.', {"Delete": delete})
