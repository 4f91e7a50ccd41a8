"""One person's record: who they are, their visits, and their progress."""

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QButtonGroup, QFrame, QPlainTextEdit, QPushButton, QSizePolicy, QStackedWidget

from emg_stream.clinic.progress import best_efforts
from emg_stream.clinic.routine import last_routine
from emg_stream.clinic.visit import Visit
from emg_stream.dashboard.state.register import Record
from emg_stream.dashboard.views.people.progress import ProgressPanel
from emg_stream.dashboard.widgets.listing import Listing
from emg_stream.dashboard.widgets.standard import button, column, framed, label, row, with_role
from emg_stream.model.text import counted

_MOST_NAMED = 6
_LONGEST_NOTES = 240


class RecordPanel(QFrame):
    wanted = pyqtSignal(str)
    """The key in `buttons` of the one that was pressed."""

    def __init__(self) -> None:
        super().__init__()
        self.shown: Record | None = None
        self.title, self.facts = label("", "title"), label("", "muted", wrap=True)
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.buttons: dict[str, QPushButton] = {}
        self.begin_button = with_role(self._button("begin", ""), "primary")
        self.visits = Listing({"Date": 104, "Protocol": 250, "Best effort of each muscle": None})
        self.visits.itemSelectionChanged.connect(self._show_visit)
        self.account, self.progress = QPlainTextEdit(), ProgressPanel()
        self.account.setReadOnly(True)
        self._of_visit = [
            self._button("visit_report", "Open the report"),
            self._button("detail", "Long report"),
            self._button("note", "Edit note…"),
            self._button("remove_visit", "Remove visit…"),
        ]
        pages, self._group = QStackedWidget(), QButtonGroup(self)
        visits = column(self.visits, self.account, row(*self._of_visit[:3], None, self._of_visit[3]))
        visits.setStretch(0, 3)
        visits.setStretch(1, 2)
        pages.addWidget(framed(visits))
        pages.addWidget(framed(column(self.progress, row(self._button("progress", "Open as PDF"), None))))
        self.tabs = [
            button("Visits", lambda: pages.setCurrentIndex(0)),
            button("Progress", lambda: pages.setCurrentIndex(1)),
        ]
        for tab in self.tabs:
            tab.setCheckable(True)
            self._group.addButton(tab)
        self.tabs[0].setChecked(True)
        head = row(self.title, self.begin_button)
        head.setStretch(0, 1)
        titles = {"edit": "Edit…", "export": "Export…", "remove": "Remove…"}
        tools = row(*self.tabs, None, *(self._button(key, title) for key, title in titles.items()))
        layout = column(head, self.facts, tools, pages, margin=14, spacing=10)
        layout.setStretch(3, 1)
        self.setLayout(layout)
        with_role(self, "panel")
        self.show_record(None, False)

    @property
    def visit(self) -> Visit | None:
        """The chosen visit. The newest is listed first."""
        chosen = self.visits.chosen
        return None if self.shown is None or chosen is None else self.shown.visits[-1 - chosen]

    def show_record(self, record: Record | None, visiting: bool) -> None:
        before = self.visit
        self.shown, visits = record, record.visits[::-1] if record else []
        self.title.setText(record.person.title if record else "")
        self.facts.setText(_facts(record) if record else "")
        self.begin_button.setText("Back to the visit" if visiting else "Begin visit")
        self.begin_button.setEnabled(record is not None)
        rows = [(str(each.date), ", ".join(each.protocols) or "None", _best(each)) for each in visits]
        chosen = next((n for n, each in enumerate(visits) if before and each.date == before.date), 0)
        self.visits.show_rows(rows, chosen if rows else None)
        self.progress.show_progress(record.progress if record else [], record.problem if record else "")
        self.buttons["progress"].setEnabled(bool(visits))
        self._show_visit()

    def _button(self, key: str, title: str) -> QPushButton:
        self.buttons[key] = button(title, lambda: self.wanted.emit(key))
        return self.buttons[key]

    def _show_visit(self) -> None:
        visit = self.visit
        self.account.setPlainText(_account(visit) if visit else "")
        for each in self._of_visit:
            each.setEnabled(visit is not None)


def _named(muscles: tuple[str, ...]) -> str:
    return ", ".join(muscles) if len(muscles) <= _MOST_NAMED else counted(len(muscles), "channel")


def _facts(record: Record) -> str:
    person, routine = record.person, last_routine(record.visits)
    first = f"{counted(len(record.visits), 'visit')}." if record.visits else "No visit yet."
    first += f" Affected side: {person.affected}." if person.affected else ""
    if usual := [each for each in (routine.protocol, routine.load) if each]:
        first += f" Last protocol: {', '.join(usual)}."
    notes = " ".join(person.notes.split())
    notes = notes if len(notes) <= _LONGEST_NOTES else f"{notes[:_LONGEST_NOTES]}… (Edit shows all.)"
    return f"{first}\n{notes}".strip()


def _best(visit: Visit) -> str:
    told = []
    for (effort,) in sorted(best_efforts([visit]), key=lambda each: not each[0].work.step):
        amount = round(effort.amount)
        what = f"{amount} s" if effort.work.kind == "hold" else counted(amount, "repetition")
        told.append(
            f"{effort.work.muscle} {effort.work.side}".strip() + f": {'≥ ' * effort.lower_bound}{what}"
        )
    return "; ".join(told) or "No work was found"


def _account(visit: Visit) -> str:
    lines = [f"Note: {visit.note or 'none'}", "", f"Muscles: {_named(visit.muscles)}"]
    for step in (step for entry in visit.entries for step in entry.results.steps):
        felt = "" if step.exertion is None else f"Exertion {step.exertion:g} of 10"
        what = f"{step.title}: {step.score}" if step.score else step.title
        lines.append(". ".join(filter(None, (what, step.ended, felt))))
    return "\n".join(lines)
