"""Messages under the toolbar. Errors, offers and lasting warnings stay until they are dealt with."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QFrame, QSizePolicy

from emg_stream.dashboard.widgets.standard import button, label, row, with_role

Role = Literal["note", "caution", "error"]
_SHOWN_MS = {"note": 6_000, "caution": 12_000}
_TITLES = {"note": "", "caution": "Warning: ", "error": "Error: "}
_LONGEST = 600
_MOST_WAITING = 20


@dataclass(frozen=True)
class Message:
    text: str
    role: Role = "note"
    offer: tuple[str, Callable[[], object]] | None = None
    """The label of a button to show with the message, and the function that the button calls."""
    lasting: bool = False

    @property
    def stays(self) -> bool:
        return self.lasting or self.role == "error" or self.offer is not None


class Banner(QFrame):
    """Shows the newest message. An older one that `stays` reappears once the newer ones are gone."""

    def __init__(self) -> None:
        super().__init__()
        self.text, self.offer = label(wrap=True), button("", self._accept, "primary")
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._dismiss = button("", self.dismiss)
        layout = row(self.text, self.offer, self._dismiss)
        layout.setStretch(0, 1)
        layout.setContentsMargins(16, 4, 8, 4)
        self.setLayout(layout)
        self.messages: deque[Message] = deque(maxlen=_MOST_WAITING)
        self._fading = QTimer(self)
        self._fading.setSingleShot(True)
        self._fading.timeout.connect(self.dismiss)
        self.hide()

    @property
    def trouble(self) -> str:
        """The warning or error that is shown, if one is."""
        return self.text.text() if self.messages and self.messages[-1].role != "note" else ""

    def post(self, message: Message) -> None:
        if not message.stays and self.messages and self.messages[-1].role == "error":
            return
        self._keep(lambda each: each.stays and each.text != message.text)
        self.messages.append(message)
        self._show()

    def clear_errors(self) -> None:
        self._keep(lambda each: each.offer is not None)
        self._show()

    def dismiss(self) -> None:
        if self.messages:
            self.messages.pop()
        self._show()

    def _keep(self, wanted: Callable[[Message], bool]) -> None:
        self.messages = deque(filter(wanted, self.messages), _MOST_WAITING)

    def _accept(self) -> None:
        offer = self.messages[-1].offer
        self.dismiss()
        if offer is not None:
            offer[1]()

    def _show(self) -> None:
        self._fading.stop()
        self.setVisible(bool(self.messages))
        if self.messages:
            message = self.messages[-1]
            with_role(self, message.role)
            self.text.setText(_TITLES[message.role] + message.text[:_LONGEST])
            self.offer.setText(message.offer[0] if message.offer else "")
            more = len(self.messages) - 1
            self._dismiss.setText(f"Next ({more} more)" if more else "Dismiss")
            self.offer.setVisible(message.offer is not None)
            if not message.stays:
                self._fading.start(_SHOWN_MS[message.role])
