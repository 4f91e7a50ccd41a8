"""What the operator's requests do: connect, start, calibrate, record, and begin and end a visit."""

import re
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TypeVar

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtWidgets import QApplication, QFileDialog

from emg_stream.clinic.person import Person
from emg_stream.clinic.routine import last_routine
from emg_stream.clinic.task import Task
from emg_stream.dashboard.actions.filing import Filing
from emg_stream.dashboard.actions.recordings import Recordings
from emg_stream.dashboard.state.connection import Muscles
from emg_stream.dashboard.state.errands import Errands
from emg_stream.dashboard.state.register import Record
from emg_stream.dashboard.state.run_control import RunControl
from emg_stream.dashboard.state.set_up import SetUpFile, new_path
from emg_stream.dashboard.state.worker import Worker
from emg_stream.dashboard.views.start.layout_fields import FIELD_OF_LAYOUT_FLAG
from emg_stream.dashboard.views.start.source_form import FIELD_OF_FLAG, settings_for
from emg_stream.dashboard.views.start.view import StartView
from emg_stream.dashboard.widgets.banner import Banner, Message, Role
from emg_stream.dashboard.widgets.dialog import Question
from emg_stream.model.errors import EmgStreamError, InputError
from emg_stream.model.profile import Profile, load_profile, save_profile
from emg_stream.model.results import ERROR, GAP, WARNING, Event
from emg_stream.model.selection import unique_names
from emg_stream.model.settings import Settings
from emg_stream.sources.reconnect import DISCONNECTED, RECONNECTED

T = TypeVar("T")
_ROLES: dict[str, Role] = {
    ERROR: "error",
    WARNING: "caution",
    GAP: "caution",
    DISCONNECTED: "caution",
    RECONNECTED: "note",
    "mains": "note",
}


class Actions(QObject):
    view_wanted = pyqtSignal(str)
    visit_changed = pyqtSignal()

    def __init__(
        self,
        settings: Settings,
        control: RunControl,
        start: StartView,
        banner: Banner,
        set_up_file: SetUpFile,
        worker: Worker,
    ) -> None:
        super().__init__()
        self._settings, self._control, self._start = settings, control, start
        self._banner, self._set_up_file, self._worker = banner, set_up_file, worker
        self._toggled_at = float("-inf")
        self._outage: Message | None = None
        self.errands = Errands()
        self.recordings = Recordings(control, banner, worker, self.errands, self.complain)
        self.filing = Filing(control, banner, worker, self.errands)
        control.run_changed.connect(self._note_person)
        start.visit.report_wanted.connect(lambda path: self.recordings.report(control.visit, path))
        start.visit.discard_wanted.connect(lambda path: self.recordings.discard(control.visit, [path]))
        control.connected.connect(self._list_channels)
        control.failed.connect(self.complain)
        start.connect_wanted.connect(self.connect_source)
        start.start_wanted.connect(lambda: self.start_run(self._working_view))
        start.calibration_wanted.connect(lambda: self.start_run("calibrate"))
        start.profile_wanted.connect(self.choose_profile)
        start.profile_dropped.connect(lambda: self.use_profile(None))

    def complain(self, error: EmgStreamError) -> None:
        """Show an error in the banner. If it names a command-line flag, add which set-up field that is."""
        text = str(error)
        fields = [
            f'{flag} is "{field}"'
            for flag, field in (FIELD_OF_FLAG | FIELD_OF_LAYOUT_FLAG).items()
            if re.search(rf"{flag}\b", text)
        ]
        self._banner.post(Message(text + f" (Under Set-up, {' and '.join(fields)}.)" * bool(fields), "error"))

    def announce(self, event: Event) -> None:
        """Show an event about the source or the run in the banner. Muscle events appear on the cards."""
        if event.kind in _ROLES:
            # A warning stays until it is dismissed if it is about the source as a whole (its time is 0) or
            # about the recording. Any other would outlive its cause.
            lasting = event.kind == WARNING and (event.t == 0 or "recording" in event.message)
            message = Message(
                event.message, _ROLES[event.kind], lasting=lasting or event.kind == DISCONNECTED
            )
            # The advice on a lost connection stays for as long as it is lost.
            if event.kind in (DISCONNECTED, RECONNECTED):
                if self._outage is not None:
                    self._banner.withdraw(self._outage)
                self._outage = message
            self._banner.post(message)

    def connect_source(self) -> None:
        if self._control.busy:
            return
        if self._control.recording:
            self._banner.post(Message("This source is being recorded. Press Disconnect first.", "caution"))
            return
        self._banner.clear(keep_offers=True)
        try:
            settings = settings_for(self._start.source.chosen, self._settings)
        except InputError as error:
            self.complain(error)
            return
        # A calibration holds only for the sensors that it was made with.
        self.use_profile(None)
        self._start.remember_muscles()
        self._set_up_file.change(source=self._start.source.chosen)
        self._remember()
        self._control.connect_to(settings)

    def start_run(self, view: str, muscles: Muscles | None = None, record: bool = True) -> None:
        """Begin a run with the set-up's muscles, and show `view`. A live source or a person's is recorded."""
        control, muscles = self._control, muscles or self._start.table.muscles()
        if control.connection is None or control.busy:
            return
        self._banner.clear()
        try:
            if not muscles:
                raise InputError("No channel is chosen. Tick at least one under Set-up.")
            self._check_profile(control.visit.profile, muscles)
        except InputError as error:
            if view != "calibrate" or not muscles:
                self.complain(error)
                return
            self.use_profile(None)
        self._start.remember_muscles()
        self._remember()
        live, visit, channels = (
            control.connection.feed.replay is None,
            control.visit,
            self._start.table.channels,
        )
        visit.change_routine(muscles={channels[c]: name for c, name in muscles.items() if c < len(channels)})
        record &= live or visit.person is not None
        visit.replayed |= record and not live
        self._toggled_at = time.monotonic()
        control.start(muscles, self._new_path("", ".xdf") if record else None)
        self.view_wanted.emit(view)

    def start_next_run(self) -> None:
        """Begin a run with the same muscles, as another protocol or load needs a recording of its own."""
        self.start_run("feedback", self._control.muscles, record=self._control.recording)

    def begin_visit(self, record: Record) -> None:
        """Begin a person's visit. Work that was recorded without a person may turn out to be theirs."""
        control, visit = self._control, self._control.visit

        def anew() -> None:
            self.end_visit()
            self._take_up(record)

        def adopt() -> None:
            self._assign(record)
            self.view_wanted.emit("feedback" if control.running and not self._previewing else "start")

        if visit.person is not None and visit.person.code == record.person.code:
            adopt()
        elif visit.person is not None and (control.take or visit.recordings):
            self._banner.post(Message("Another person's visit is going on. End it first.", "caution"))
        elif control.take or visit.recordings:
            text = f"Work has been recorded without a person. Was it done by {record.person.title}?"
            Question(
                self._start, "Begin a visit", text, {"Yes, file it as theirs": adopt, "No, begin anew": anew}
            )
        elif visit.person is not None or (control.run is not None and not self._previewing):
            anew()
        else:
            self._take_up(record)

    def work_without_person(self) -> None:
        if self._control.visit.person is None:
            self.view_wanted.emit("start")
        else:
            self._banner.post(Message("A person's visit is going on. End it first.", "caution"))

    def rename(self, person: Person) -> None:
        if (visit := self._control.visit).person is not None and visit.person.code == person.code:
            visit.person = person

    def end_visit(self) -> None:
        """Save what is being recorded, forget the person, and show the set-up for the next one."""
        control, visit, start = self._control, self._control.visit, self._start
        recorded = bool(visit.recordings or control.take)
        start.set_muscles_aside(offer=start.source.kind != "file")
        control.end_visit()
        # A file is one person's, and is often named after them.
        start.source.file.setText("")
        self._set_up_file.change(source=self._set_up_file.set_up.source.model_copy(update={"file": ""}))
        self._set_up_file.change(task=Task(sound=self._set_up_file.set_up.task.sound))
        if control.busy:
            start.list_again()
        else:
            start.list_channels(None, (), recall=False)
        self.use_profile(None)
        self._remember()
        self._banner.clear()
        self.visit_changed.emit()
        # Leaving the people view empties it of the person who may have been looked up.
        self.view_wanted.emit("start")
        if visit.person is None:
            self.recordings.offer_ended(visit)
        else:
            self.view_wanted.emit("people")
            self.filing.conclude(visit, recorded)

    def use_profile(self, profile: Profile | None) -> None:
        self._control.visit.profile = profile
        self._start.show_profile(profile)

    def finish_calibration(self, profile: Profile) -> None:
        """Save the profile, and begin a new run, so that the maximal efforts are no part of its baseline."""
        control = self._control
        if (run := control.run) is None or control.busy:
            return
        names, unticked = run.channels.names, {c for grid in run.channels.start.grids for c in grid.leave_out}
        muscles = dict(zip(control.muscles or range(len(names)), names, strict=True))
        muscles = {channel: name for n, (channel, name) in enumerate(muscles.items()) if n not in unticked}
        self._start.table.show_muscles(muscles)
        self.use_profile(profile)
        self.start_run(self._working_view, muscles, record=control.recording)
        path = self._new_path("profile", ".json", control.visit.folder)

        def save() -> None:
            path.parent.mkdir(parents=True, exist_ok=True)
            save_profile(profile, path)

        note = Message(f"Saved {path}. Let the muscles recover.")
        if failed := ", ".join(profile.uncalibrated):
            text = (
                f"Not calibrated: {failed}. Fatigue is judged all the same, but there is no %MVC or target."
            )
            note = Message(text, "caution", lasting=True)
        self._worker.submit(save, self._in_this_visit(lambda _: self._banner.post(note)), self.complain)

    def choose_profile(self) -> None:
        path, _ = QFileDialog.getOpenFileName(
            self._start,
            "Load a profile",
            str(self._control.visit.folder or self._start.folder),
            "Profiles (*.json)",
        )
        if path:
            self._worker.submit(
                lambda: load_profile(path),
                self._in_this_visit(self._take_profile),
                self.complain,
            )

    def toggle_recording(self) -> None:
        control, now = self._control, time.monotonic()
        # The second half of a double click, or of a key that bounces, would undo the first.
        if now - self._toggled_at < QApplication.doubleClickInterval() / 1000:
            return
        self._toggled_at = now
        if control.take is not None:
            control.stop_recording()
        elif control.running:
            self._remember()
            control.visit.replayed |= control.run is not None and not control.run.live
            control.record(self._new_path("", ".xdf"))

    def mark(self) -> None:
        if self._control.run is not None:
            self._control.run.session.mark(self._control.visit.next_marker())

    def reset_baseline(self) -> None:
        if self._control.run is not None:
            self._control.run.session.reset_baseline()
            self._banner.post(Message("The baseline is reset. The next contractions become the new one."))

    @property
    def _working_view(self) -> str:
        return "feedback" if self._control.visit.person else "operator"

    @property
    def _previewing(self) -> bool:
        return self._control.run is not None and self._control.run.preview

    def _assign(self, record: Record) -> None:
        visit = self._control.visit
        if visit.person is None:
            visit.name, visit.person, visit.folder = record.person.code, record.person, record.folder
            visit.day = date.today()
            self._note_person()

    def _take_up(self, record: Record) -> None:
        """Set the window up as it was at the person's last visit, and connect."""
        control, start, routine = self._control, self._start, last_routine(record.visits)
        start.remember_muscles()
        self._banner.clear(keep_offers=True)
        self._assign(record)
        control.visit.routine = routine
        if routine.muscles:
            start.list_again()
        if control.running or control.busy:
            self._name_absent()
        elif start.source.kind != "file":
            start.list_channels(None, (), recall=False)
            self.connect_source()
        self.visit_changed.emit()
        self.view_wanted.emit("start")

    def _name_absent(self) -> None:
        visit, channels = self._control.visit, self._start.table.channels
        absent = [f"{new} ({old})" for old, new in visit.routine.muscles.items() if old not in channels]
        if visit.person is not None and channels and absent:
            text = f"Used at the last visit, but not found now: {', '.join(absent[:8])}. Check the sensors."
            self._banner.post(Message(text, "caution", lasting=True))

    def _note_person(self) -> None:
        """The recording and the LSL stream of events say whose they are, by the code."""
        run, person = self._control.run, self._control.visit.person
        if run is not None and person is not None and not run.preview:
            run.session.note("person", f"Person: {person.code}.", {"code": person.code})

    def _in_this_visit(self, deed: Callable[[T], None]) -> Callable[[T], None]:
        """Return `deed` for a job's outcome, which is dropped if the visit ends before the job does."""
        visit = self._control.visit
        return lambda outcome: deed(outcome) if visit is self._control.visit else None

    def _new_path(self, what: str, suffix: str, folder: Path | None = None) -> Path:
        control = self._control
        taken = [control.take.path] if control.take else []
        return new_path(folder or self._start.folder, f"{control.visit.name} {what}", suffix, taken)

    def _remember(self) -> None:
        default = self._start.folder == self._set_up_file.default_folder.absolute()
        self._set_up_file.change(folder="" if default else str(self._start.folder))
        warn = lambda error: self._banner.post(Message(f"The set-up is not remembered. {error}", "caution"))  # noqa: E731
        self._worker.submit(self._set_up_file.save, lambda _: None, warn)

    def _list_channels(self) -> None:
        if (connection := self._control.connection) is not None and (run := self._control.run) is not None:
            self._start.list_channels(connection.settings.source, run.channels.names, recall=run.preview)
            self._name_absent()

    def _check_profile(self, profile: Profile | None, muscles: Muscles) -> None:
        if profile is not None and (connection := self._control.connection) and connection.info:
            try:
                profile.fit(replace(connection.info, channels=unique_names(list(muscles.values()))))
            except InputError as error:
                raise InputError(
                    str(error).replace("with --channels or --names", "by name under Set-up")
                ) from None

    def _take_profile(self, profile: Profile) -> None:
        run = self._control.run
        try:
            if run is not None:
                self._check_profile(profile, self._start.table.muscles())
        except InputError as error:
            self.complain(error)
            return
        self._banner.clear(keep_offers=True)
        self.use_profile(profile)
        if run is not None and not run.preview:
            if self._start.isVisible():
                self._banner.post(Message("The profile is loaded, and takes effect with the next run."))
            else:
                self.start_run("operator", record=self._control.recording)
