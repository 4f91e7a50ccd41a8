"""The people view: a search on the left, and the chosen person's record on the right."""

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QHideEvent, QKeyEvent, QShowEvent
from PyQt6.QtWidgets import QLineEdit, QStackedWidget, QWidget

from emg_stream.clinic.person import Person
from emg_stream.dashboard.state.register import Record, Register, record_of
from emg_stream.dashboard.state.run_control import RunControl
from emg_stream.dashboard.views.people.record import RecordPanel
from emg_stream.dashboard.widgets.listing import Listing
from emg_stream.dashboard.widgets.standard import button, column, framed, label, row, with_role
from emg_stream.model.errors import EmgStreamError

_MOST = 50


class PeopleView(QWidget):
    """It holds names only while it is shown."""

    add_wanted = pyqtSignal()
    nobody_wanted = pyqtSignal()

    def __init__(self, control: RunControl, register: Register) -> None:
        super().__init__()
        self._control, self._register = control, register
        self._found: list[Person] = []
        self._code: str | None = None
        self._turn = 0
        """Counts the searches, so that an answer which a later one has overtaken is never shown."""
        self.search = QLineEdit()
        self.search.setPlaceholderText("Search by name or code")
        self.search.setMaxLength(200)
        self.search.textEdited.connect(lambda: self.refresh(None))
        self.list = Listing({"Code": 84, "Name": None, "Last visit": 100})
        self.list.itemSelectionChanged.connect(self._choose)
        self.add_button = button("Add a person…", self.add_wanted.emit)
        self.nobody_button = button("Work without a person", self.nobody_wanted.emit)
        self.record, self._count = RecordPanel(), label("", "muted", wrap=True)
        self.empty, self._pages = label("", "muted", wrap=True), QStackedWidget()
        self.empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._pages.addWidget(framed(column(self.empty, margin=60)))
        self._pages.addWidget(self.record)
        left = column(
            label("People", "heading"), self.search, self.list, self._count,
            row(self.add_button, None, self.nobody_button), margin=14, spacing=10,
        )  # fmt: skip
        side = framed(left)
        side.setFixedWidth(390)
        self.setLayout(row(side, self._pages, margin=6, spacing=6))

    def refresh(self, code: str | None) -> None:
        """Search again, and show the person with `code`, or else the only one who is found."""
        self._turn = turn = self._turn + 1
        text = self.search.text()
        if code != self._code:
            self._show_record(None)
        self._code = code

        def done(found: list[Person]) -> None:
            if turn == self._turn:
                self._list(found, bool(text.strip()))

        if self.isVisible():
            self._register.ask(
                lambda store: (
                    store.search(text, _MOST) if self._register.in_use and turn == self._turn else []
                ),
                done,
                self._fail,
            )

    def reload(self) -> None:
        self.refresh(self._code)

    def look_up(self, code: str | None) -> None:
        self.search.setText(code or "")
        self.refresh(code)

    def showEvent(self, event: QShowEvent | None) -> None:
        if event is not None and not event.spontaneous():
            person = self._control.visit.person
            self.look_up(person.code if person else None)

    def hideEvent(self, event: QHideEvent | None) -> None:
        if event is not None and not event.spontaneous():
            self.search.clear()
            self._turn, self._code, self._found = self._turn + 1, None, []
            self.list.show_rows([])
            self._show_record(None)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """Down leads from the search into the list, and Enter begins the visit of the person who is shown."""
        if event is not None and event.key() == Qt.Key.Key_Down and self.search.hasFocus():
            self.list.setFocus()
            self.list.selectRow(self.list.chosen or 0)
        elif event is not None and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.record.begin_button.click()
        else:
            super().keyPressEvent(event)

    def _list(self, found: list[Person], searched: bool) -> None:
        self._found, codes = found, [person.code for person in found]
        if self._code is None and searched and len(found) == 1:
            self._code = codes[0]
        rows = [(each.code, each.name, str(each.last_visit or "")) for each in found]
        self.list.show_rows(rows, codes.index(self._code) if self._code in codes else None)
        self._count.setText(f"These are the first {_MOST}. Search for the others." * (len(found) == _MOST))
        nobody = (
            "Nobody matches this search." if searched else "Add a person, to keep their visits and progress."
        )
        self.empty.setText("Choose a person, to see their visits or begin one." if found else nobody)
        with_role(self.empty, "muted")
        self._load()

    def _choose(self) -> None:
        self._code = None if self.list.chosen is None else self._found[self.list.chosen].code
        # Until the record has come, Begin visit must not mean the person who was shown before.
        self._show_record(None)
        self._load()

    def _load(self) -> None:
        def done(record: Record) -> None:
            if code == self._code:
                self._show_record(record)

        if (code := self._code) is not None:
            self._register.ask(lambda store: record_of(store, code), done, self._fail)

    def _show_record(self, record: Record | None) -> None:
        visiting = self._control.visit.person
        self.record.show_record(record, bool(record and visiting and visiting.code == record.person.code))
        self._pages.setCurrentIndex(record is not None)

    def _fail(self, error: EmgStreamError) -> None:
        self._show_record(None)
        self.empty.setText(f"{error}\n\nYou can still work without a person, and file the recording later.")
        with_role(self.empty, "danger")
