"""How one person does a protocol: with which muscles, and under what load."""

from collections.abc import Sequence

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QLineEdit, QWidget

from emg_stream.clinic.person import clean
from emg_stream.clinic.protocols.course import Plan
from emg_stream.clinic.protocols.protocol import Protocol, assign
from emg_stream.dashboard.views.feedback.task_form import short
from emg_stream.dashboard.widgets.canvas import text_width
from emg_stream.dashboard.widgets.standard import choice, column, fields, fill, label
from emg_stream.dashboard.wording import shortened

_MOST_PARTS = 8
_TITLE_WIDTH = 105


class PlanForm(QWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._protocol: Protocol | None = None
        self._names: Sequence[str] = ()
        self._wanted: tuple[str, ...] = ()
        """The muscles that were last chosen. They are kept through a run that lacks them."""
        self._about, self.load = label("", "muted", wrap=True), QLineEdit()
        self.load.setPlaceholderText("Such as 5 kg")
        self.load.setMaxLength(80)
        self.load.textEdited.connect(self.changed)
        self.muscles, self._titles = [choice({}) for _ in range(_MOST_PARTS)], []
        self._form = fields({"Load": self.load})
        for place, box in enumerate(self.muscles):
            self._titles.append(label("", "muted"))
            self._form.insertRow(place, self._titles[-1], box)
            box.currentIndexChanged.connect(lambda _, place=place: self._choose(place))
        self.setLayout(column(self._about, self._form))

    @property
    def plan(self) -> Plan | None:
        if self._protocol is None:
            return None
        return Plan(self._protocol, self._chosen, " ".join(clean(self.load.text()).split()))

    def show_plan(self, protocol: Protocol | None, muscles: tuple[str, ...], load: str) -> None:
        self._protocol, self._wanted = protocol, muscles
        self._about.setText(protocol.about if protocol else "")
        self._about.setVisible(bool(self._about.text()))
        self.load.setText(load)
        self.offer(self._names)

    def offer(self, names: Sequence[str]) -> None:
        self._names, parts = names, self._protocol.muscles if self._protocol else ()
        given = assign(self._protocol, names, self._wanted) if self._protocol else []
        for place, box in enumerate(self.muscles):
            used = place < len(parts)
            self._form.setRowVisible(box, used)
            title = parts[place] if used else ""
            self._titles[place].setText(shortened(title, lambda text: text_width(text, 13) <= _TITLE_WIDTH))
            fill(box, {"": "None"} | {name: short(name) for name in names if used}, used and given[place])

    @property
    def _chosen(self) -> tuple[str, ...]:
        parts = self._protocol.muscles if self._protocol else ()
        return tuple(box.currentData() for box in self.muscles[: len(parts)])

    def _choose(self, place: int) -> None:
        """A muscle plays one part, so it is taken from any other."""
        name = self.muscles[place].currentData()
        for box in self.muscles:
            if name and box is not self.muscles[place] and box.currentData() == name:
                box.setCurrentIndex(0)
        self._wanted = self._chosen
        self.changed.emit()
