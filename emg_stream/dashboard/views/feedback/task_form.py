"""The operator's controls of a single task."""

from collections.abc import Sequence

from PyQt6.QtWidgets import QComboBox

from emg_stream.clinic.task import Task
from emg_stream.dashboard.views.feedback.task_fields import MODES, TaskFields
from emg_stream.dashboard.widgets.canvas import text_width
from emg_stream.dashboard.widgets.standard import choice, fill, label
from emg_stream.dashboard.wording import shortened

_OF_PROTOCOLS = ("endurance", "repetitions")
"""These need a load and a name under which progress can compare them."""
_NO_PARTNER = -1
_NAME_WIDTH = 150


def short(name: str) -> str:
    return shortened(name, lambda text: text_width(text, 13) <= _NAME_WIDTH)


class TaskForm(TaskFields):
    def __init__(self, task: Task) -> None:
        super().__init__([mode for mode in MODES if mode not in _OF_PROTOCOLS])
        self.muscle, self.partner = choice({}), choice({})
        self._names: list[str] = []
        self._calibrated: Sequence[bool] = ()
        for box in (self.muscle, self.scale):
            box.currentIndexChanged.connect(self._offer_partners_again)
        for place, (title, box) in enumerate((("Muscle", self.muscle), ("Pair with", self.partner))):
            self.form.insertRow(place, label(title, "muted"), box)
        self.partner.currentIndexChanged.connect(self._changed)
        self.show_task(task)

    @property
    def channels(self) -> tuple[int, ...]:
        muscle, partner = self.muscle.currentData(), self.partner.currentData()
        return (muscle,) if partner == _NO_PARTNER else (muscle, partner)

    def offer(self, names: Sequence[str], calibrated: Sequence[bool]) -> None:
        """List a run's muscles, and keep the chosen ones if they are among them."""
        chosen = [self._name_in(box) for box in (self.muscle, self.partner)]
        self._names, self._calibrated = list(names), calibrated
        muscle, partner = (self._names.index(name) if name and name in names else None for name in chosen)
        fill(self.muscle, dict(enumerate(map(short, names))), muscle)
        self._offer_partners(partner)

    def _name_in(self, box: QComboBox) -> str | None:
        return None if box.currentData() in (None, _NO_PARTNER) else self._names[box.currentData()]

    def _offer_partners_again(self) -> None:
        self._offer_partners(self.partner.currentData())
        self._changed()

    def _offer_partners(self, wanted: int | None) -> None:
        """Offer the other muscles whose effort is in the same unit."""
        muscle, calibrated, any_will_do = (
            self.muscle.currentData(),
            self._calibrated,
            self.task.scale != "mvc",
        )
        others = {
            channel: short(name)
            for channel, name in enumerate(self._names)
            if channel != muscle and (any_will_do or calibrated[channel] == calibrated[muscle])
        }
        fill(self.partner, {_NO_PARTNER: "None"} | others, wanted)
