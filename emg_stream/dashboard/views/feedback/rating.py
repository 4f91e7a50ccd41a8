"""What is asked after an endurance test: why it ended, and how hard it felt."""

from functools import partial

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QWidget

from emg_stream.clinic.protocols.course import ENDINGS
from emg_stream.dashboard.widgets.standard import button, column, fields, label, number_field


class Rating(QWidget):
    changed = pyqtSignal(str, object)
    """Why it ended, or nothing; and the exertion, or None."""

    def __init__(self) -> None:
        super().__init__()
        self.endings = {each: button(each, partial(self._choose, each)) for each in ENDINGS}
        for each in self.endings.values():
            each.setCheckable(True)
        self.exertion = number_field(-1, 10, "")
        self.exertion.setSpecialValueText("Not asked")
        self.exertion.valueChanged.connect(self._tell)
        self.setLayout(
            column(
                label("Why did it end?", "strong"),
                *self.endings.values(),
                fields({"Exertion, 0 to 10": self.exertion}),
                spacing=6,
            )
        )

    def clear(self) -> None:
        self.blockSignals(True)
        self.exertion.setValue(-1)
        self._choose("")
        self.blockSignals(False)

    def take_digits(self) -> None:
        """The digits would otherwise switch the view."""
        self.exertion.setFocus()
        self.exertion.selectAll()

    def _choose(self, ending: str) -> None:
        for name, each in self.endings.items():
            each.setChecked(name == ending and each.isChecked())
        if ending:
            self.take_digits()
        self._tell()

    def _tell(self) -> None:
        ending, felt = (
            next((n for n, each in self.endings.items() if each.isChecked()), ""),
            self.exertion.value(),
        )
        self.changed.emit(ending, None if felt < 0 else felt)
