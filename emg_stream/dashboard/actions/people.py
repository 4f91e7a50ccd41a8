"""What the requests of the people view do."""

from collections.abc import Callable
from typing import Any

from PyQt6 import sip
from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QFileDialog

from emg_stream.clinic.person import Person
from emg_stream.clinic.store import Store
from emg_stream.clinic.visit import Visit
from emg_stream.dashboard.actions.recordings import open_file
from emg_stream.dashboard.actions.requests import Actions
from emg_stream.dashboard.state.register import Record, Register
from emg_stream.dashboard.views.people.dialogs import NoteDialog, PersonDialog
from emg_stream.dashboard.views.people.view import PeopleView
from emg_stream.dashboard.widgets.banner import Banner, Message
from emg_stream.dashboard.widgets.dialog import Dialog, Question
from emg_stream.model.errors import EmgStreamError
from emg_stream.model.text import counted


class PeopleActions(QObject):
    def __init__(self, view: PeopleView, register: Register, banner: Banner, actions: Actions) -> None:
        super().__init__()
        self._view, self._register, self._banner, self._actions = view, register, banner, actions
        view.add_wanted.connect(self._add)
        view.nobody_wanted.connect(actions.work_without_person)
        view.record.wanted.connect(self._do)
        actions.filing.filed.connect(view.reload)

    def _do(self, key: str) -> None:
        record, visit = self._view.record.shown, self._view.record.visit
        if record is None:
            return
        code = record.person.code
        deeds: dict[str, Callable[[], object]] = {
            "begin": lambda: self._actions.begin_visit(record),
            "edit": lambda: self._edit(record.person),
            "export": lambda: self._export(code),
            "remove": lambda: self._remove(record, None),
            "progress": lambda: self._make(key, "the progress report", code=code),
        }
        if visit is not None:
            deeds |= {
                "visit_report": lambda: self._make(key, "the report", code=code, day=visit.date),
                "detail": lambda: self._make(key, "the long report", code=code, day=visit.date),
                "note": lambda: self._edit_note(record.person, visit),
                "remove_visit": lambda: self._remove(record, visit),
            }
        deeds[key]()

    def _add(self) -> None:
        # A search that found nobody was most likely for this person.
        typed = "" if self._view.list.rowCount() else self._view.search.text().strip()
        is_code = any(map(str.isdigit, typed)) and " " not in typed
        dialog = PersonDialog(self._view, Person(typed, "") if is_code else Person("", typed), new=True)
        dialog.submitted.connect(
            lambda person: self._save(
                dialog, lambda store: store.add(person), lambda added: self._view.look_up(added.code)
            )
        )

    def _edit(self, person: Person) -> None:
        def edited(person: Person) -> None:
            self._actions.rename(person)
            self._view.reload()

        dialog = PersonDialog(self._view, person, new=False)
        dialog.submitted.connect(lambda new: self._save(dialog, lambda store: store.edit(new), edited))

    def _edit_note(self, person: Person, visit: Visit) -> None:
        dialog = NoteDialog(self._view, f"{person.title}, {visit.date}", visit.note)
        dialog.submitted.connect(
            lambda note: self._save(
                dialog,
                lambda store: store.set_note(visit.code, visit.date, note),
                lambda _: self._view.reload(),
            )
        )

    def _save(self, dialog: Dialog, job: Callable[[Store], Any], then: Callable[[Any], object]) -> None:
        """The dialog stays until the store has taken what was typed, so that a refusal loses none of it."""

        def done(result: object) -> None:
            if not sip.isdeleted(dialog):
                dialog.accept()
            then(result)

        def failed(error: EmgStreamError) -> None:
            (self._actions.complain if sip.isdeleted(dialog) else dialog.complain)(error)

        self._register.ask(job, done, failed)

    def _make(self, job: str, what: str, **arguments: Any) -> None:
        waiting = Message(f"Making {what}. It opens when it is ready.", lasting=True)

        def done(paths: list[str]) -> None:
            self._banner.withdraw(waiting)
            for path in paths:
                open_file(path, self._banner)

        def failed(error: EmgStreamError) -> None:
            self._banner.withdraw(waiting)
            self._banner.post(Message(str(error), "error"))

        self._banner.post(waiting)
        self._actions.errands.run(job, done, failed, **arguments)

    def _export(self, code: str) -> None:
        if out := QFileDialog.getExistingDirectory(self._view, "Choose a folder for the export"):
            self._make("export", "the export, which has the code and not the name", code=code, out=out)

    def _remove(self, record: Record, visit: Visit | None) -> None:
        code = record.person.code
        if visit is None and self._actions.filing.waits_for(code):
            text = (
                "A visit of this person is going on, or is not filed yet. End it, and let it be filed first."
            )
            self._banner.post(Message(text, "caution"))
            return

        def removed(left: list[Any]) -> None:
            self._view.look_up(code if visit else None)
            text = f"Removed, but another program holds {counted(len(left), 'file')}, which will go later."
            self._banner.post(Message(text, "caution") if left else Message("Removed."))

        def remove() -> None:
            day = visit.date if visit else None
            self._register.ask(lambda store: store.remove(code, day), removed, self._actions.complain)

        what = f"{record.person.title} and {counted(len(record.visits), 'visit')}"
        what = f"the visit of {record.person.title} on {visit.date}" if visit else what
        text = f"Remove {what}, with all recordings and reports? This cannot be undone."
        Question(self._view, "Remove", text, {"Remove for good": remove})
