"""Sees a person's visit into the store, whatever happens to the store or the window on the way."""

import copy
import secrets
from dataclasses import dataclass
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from emg_stream.clinic.unfiled import Unfiled
from emg_stream.dashboard.actions.recordings import open_file
from emg_stream.dashboard.state.errands import Errands
from emg_stream.dashboard.state.outbox import Outbox
from emg_stream.dashboard.state.run_control import RunControl
from emg_stream.dashboard.state.visit import Visit
from emg_stream.dashboard.state.worker import Worker
from emg_stream.dashboard.views.people.dialogs import EndingDialog
from emg_stream.dashboard.widgets.banner import Banner, Message
from emg_stream.dashboard.widgets.dialog import Question
from emg_stream.model.errors import EmgStreamError

_REPLAYED = "A file or the demo was played in this visit, so its results need not be this person's."


@dataclass
class _Followed:
    """A visit whose recordings are not all closed, or whose note is still being written."""

    key: str
    kept: Unfiled | None = None
    note: str = ""
    outcome: str | None = None
    """What the operator chose at the end: "report", "file" or "discard"."""


class Filing(QObject):
    """Its messages name nobody, since the next person may be at the screen by then."""

    filed = pyqtSignal()

    def __init__(self, control: RunControl, banner: Banner, worker: Worker, errands: Errands) -> None:
        super().__init__()
        self._control, self._banner, self._worker, self._errands = control, banner, worker, errands
        self._outbox = Outbox()
        self._followed: dict[Visit, _Followed] = {}
        self._filing: dict[str, Unfiled] = {}
        self._refused: dict[str, tuple[Unfiled, bool]] = {}
        self._trouble: Message | None = None
        worker.submit(self._outbox.left_behind, self._resume, self._warn)

    @property
    def busy(self) -> bool:
        return bool(self._filing) or any(each.outcome for each in self._followed.values())

    def waits_for(self, code: str) -> bool:
        """Whether a visit of this person is going on, or is still to be filed."""
        codes = [visit.name for visit in (self._control.visit, *self._followed) if visit.person]
        waiting = (*self._filing.values(), *(unfiled for unfiled, _ in self._refused.values()))
        return code in (*codes, *(each.code for each in waiting))

    def advance(self) -> None:
        """Keep the files of unfiled visits up to date, and file those whose recordings have closed."""
        control = self._control
        if control.visit.person and (control.take or control.visit.recordings):
            self._follow(control.visit)
        for visit, followed in list(self._followed.items()):
            unfiled = self._unfiled(visit, followed)
            if unfiled != followed.kept:
                followed.kept = unfiled
                self._keep(followed.key, unfiled)
            if followed.outcome and control.settled and not (control.take and control.take.visit is visit):
                del self._followed[visit]
                if followed.outcome == "discard" or not unfiled.recordings:
                    self._discard(followed.key, unfiled)
                else:
                    self._file(followed.key, unfiled, followed.outcome == "report")

    def conclude(self, visit: Visit, recorded: bool) -> None:
        """Ask for the note on a person's visit that has just ended."""
        assert visit.person is not None
        followed = self._follow(visit)
        if not recorded:
            followed.outcome = "discard"
            return
        dialog = EndingDialog(self._banner, visit.person)

        def take_note() -> None:
            followed.note = dialog.note.toPlainText()

        def finish(accepted: int) -> None:
            followed.outcome = followed.outcome or ("report" if accepted else "file")

        def discard() -> None:
            followed.outcome = "discard"
            dialog.reject()

        text = "Delete this visit's recordings for good, and file nothing?"
        dialog.note.textChanged.connect(take_note)
        dialog.finished.connect(finish)
        dialog.discard_wanted.connect(lambda: Question(dialog, "Discard", text, {"Delete": discard}))

    def shut_down(self) -> None:
        """Closing the window ends the visit too."""
        if self._control.visit.person:
            self._follow(self._control.visit)
        for followed in self._followed.values():
            followed.outcome = followed.outcome or "file"

    def close(self) -> None:
        self._worker.submit(self._outbox.close, lambda _: None, lambda _: None)

    def _follow(self, visit: Visit) -> _Followed:
        return self._followed.setdefault(visit, _Followed(secrets.token_hex(6)))

    def _unfiled(self, visit: Visit, followed: _Followed) -> Unfiled:
        take = self._control.take
        return Unfiled(
            code=visit.name,
            day=visit.day,
            recordings=(*visit.recordings, *([take.path] if take and take.visit is visit else [])),
            note=f"{_REPLAYED * visit.replayed}\n{followed.note}".strip(),
            routine=visit.routine,
            facts=copy.deepcopy(visit.facts),
        )

    def _keep(self, key: str, unfiled: Unfiled) -> None:
        # Filing does not need this file, and reports for itself if the folder cannot be written.
        self._worker.submit(lambda: self._outbox.keep(key, unfiled), lambda _: None, lambda _: None)

    def _resume(self, left: tuple[dict[str, Unfiled], list[str]]) -> None:
        for key, unfiled in left[0].items():
            self._file(key, unfiled, report=False, what="A visit that was left unfiled")
        for problem in left[1]:
            self._warn(problem)

    def _discard(self, key: str, unfiled: Unfiled) -> None:
        def delete() -> None:
            for path in unfiled.recordings:
                path.unlink(missing_ok=True)
            if self._outbox.holds(key):
                self._outbox.drop(key)

        told = Message("Discarded." if unfiled.recordings else "Nothing was recorded, so no visit is filed.")
        self._worker.submit(delete, lambda _: self._banner.post(told), self._warn)

    def _file(self, key: str, unfiled: Unfiled, report: bool, what: str = "The visit") -> None:
        waiting = Message(f"{what} is being filed.{' Its report opens in a moment.' * report}", lasting=True)

        def done(outcome: dict[str, Any]) -> None:
            del self._filing[key]
            self._banner.withdraw(waiting)
            self._worker.submit(lambda: self._outbox.drop(key), lambda _: None, lambda _: None)
            if outcome["filed"]:
                self._banner.post(Message(f"{what} is filed."))
            for problem in outcome["problems"]:
                self._warn(problem)
            if outcome["report"]:
                open_file(outcome["report"], self._banner)
            self.filed.emit()
            self._retry()

        def failed(error: EmgStreamError) -> None:
            self._banner.withdraw(waiting)
            self._refused[key] = self._filing.pop(key), report
            text = (
                f"{what} is not filed yet. Its recordings are safe, and the next start tries again. {error}"
            )
            self._trouble = Message(text, "error", (("Try again", self._retry),))
            self._banner.post(self._trouble)

        self._filing[key] = unfiled
        self._banner.post(waiting)
        self._errands.run("file", done, failed, unfiled=unfiled.model_dump(mode="json"), report=report)

    def _retry(self) -> None:
        if self._trouble is not None:
            self._banner.withdraw(self._trouble)
        refused, self._refused = self._refused, {}
        for key, (unfiled, report) in refused.items():
            # Only the visit that the operator has just ended may open a page, which has a name on it.
            self._file(key, unfiled, report and len(refused) == 1 and not self._control.visit.person)

    def _warn(self, problem: object) -> None:
        self._banner.post(Message(str(problem), "caution", lasting=True))
