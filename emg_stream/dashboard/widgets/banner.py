"""Messages under the toolbar. Errors, offers and lasting warnings stay until they are dealt with."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QFrame, QMessageBox, QSizePolicy

from emg_stream.dashboard.widgets.standard import button, label, row, with_role

Role = Literal["note", "caution", "error"]
Offer = tuple[str, Callable[[], object]]
"""The label of a button to show with a message, and the function that the button calls."""
_SHOWN_MS = {"note": 6_000, "caution": 12_000}
_TITLES = {"note": "", "caution": "Warning: ", "error": "Error: "}
_HEIGHT = 42
_LONGEST = 2000
_MOST_WAITING = 20


@dataclass(frozen=True)
class Message:
    text: str
    role: Role = "note"
    offers: tuple[Offer, ...] = ()
    """At most two."""
    lasting: bool = False

    @property
    def stays(self) -> bool:
        return self.lasting or self.role == "error" or bool(self.offers)


class Banner(QFrame):
    """Shows the newest message. An older one that `stays` reappears once the newer ones are gone.

    The strip is always there and always as high, so that no control moves under the operator's hand. Without
    a message it holds a hint.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(_HEIGHT)
        self.text = label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.offers = [button("", partial(self._accept, number)) for number in range(2)]
        self._more, self._dismiss = button("Read all", self._read_all), button("", self.dismiss)
        layout = row(self.text, self._more, *self.offers, self._dismiss)
        layout.setStretch(0, 1)
        layout.setContentsMargins(12, 1, 8, 1)
        self.setLayout(layout)
        self._whole = QMessageBox(self)
        self._whole.setTextFormat(Qt.TextFormat.PlainText)
        self._whole.setModal(False)
        self.messages: deque[Message] = deque(maxlen=_MOST_WAITING)
        self._hint = ""
        self._fading = QTimer(self)
        self._fading.setSingleShot(True)
        self._fading.timeout.connect(self.dismiss)
        self._show()

    @property
    def trouble(self) -> str:
        """The warning or error that is shown, if one is."""
        return self.text.text() if self.messages and self.messages[-1].role != "note" else ""

    def post(self, message: Message) -> None:
        """Show a message. Behind an error, an offer waits its turn and a passing message is dropped."""
        self._keep(lambda each: each.stays and each.text != message.text)
        covered = self.messages and self.messages[-1].role == "error" and message.role == "note"
        if message.stays or not self.messages or self.messages[-1].role != "error":
            (self.messages.appendleft if covered else self.messages.append)(message)
        self._show()

    def hint(self, text: str) -> None:
        if text != self._hint:
            self._hint = text
            if not self.messages:
                self._show()

    def clear(self, keep_offers: bool = False) -> None:
        self._keep(lambda each: keep_offers and bool(each.offers))
        self._whole.hide()
        self._whole.setText("")
        self._show()

    def withdraw(self, message: Message) -> None:
        if message in self.messages:
            self.messages.remove(message)
            self._show()

    def dismiss(self) -> None:
        if self.messages:
            self.messages.pop()
        self._show()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._offer_whole()

    def _keep(self, wanted: Callable[[Message], bool]) -> None:
        self.messages = deque(filter(wanted, self.messages), _MOST_WAITING)

    def _accept(self, number: int) -> None:
        self.messages[-1].offers[number][1]()

    def _read_all(self) -> None:
        self._whole.setText(self.text.text())
        self._whole.show()

    def _offer_whole(self) -> None:
        """Two lines fit. A longer message starts at the top, and gets a button that shows all of it."""
        self._more.hide()
        if layout := self.layout():
            layout.activate()
        long = self.text.heightForWidth(self.text.width()) > _HEIGHT
        self._more.setVisible(long and bool(self.messages))
        self.text.setAlignment(Qt.AlignmentFlag.AlignTop if long else Qt.AlignmentFlag.AlignVCenter)

    def _show(self) -> None:
        self._fading.stop()
        message = self.messages[-1] if self.messages else None
        with_role(self, message.role if message else "hint")
        with_role(self.text, "" if message else "muted")
        self.text.setText(_TITLES[message.role] + message.text[:_LONGEST] if message else self._hint)
        offers = message.offers if message else ()
        for number, each in enumerate(self.offers):
            each.setText(offers[number][0] if number < len(offers) else "")
            each.setVisible(number < len(offers))
        more = len(self.messages) - 1
        self._dismiss.setText(f"Next ({more} more)" if more > 0 else "Dismiss")
        self._dismiss.setVisible(message is not None)
        self._offer_whole()
        if message and not message.stays:
            self._fading.start(_SHOWN_MS[message.role])
