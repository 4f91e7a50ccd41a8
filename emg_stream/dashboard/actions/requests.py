"""What the operator's requests do: connect, start, calibrate, record and end a visit."""

import re
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtWidgets import QApplication, QFileDialog

from emg_stream.dashboard.actions.recordings import Recordings
from emg_stream.dashboard.state.connection import Muscles
from emg_stream.dashboard.state.run_control import RunControl
from emg_stream.dashboard.state.set_up import SetUpFile, new_path
from emg_stream.dashboard.state.worker import Worker
from emg_stream.dashboard.views.start.layout_fields import FIELD_OF_LAYOUT_FLAG
from emg_stream.dashboard.views.start.source_form import FIELD_OF_FLAG, settings_for
from emg_stream.dashboard.views.start.view import StartView
from emg_stream.dashboard.widgets.banner import Banner, Message, Role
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
        self.recordings = Recordings(control, banner, worker, self.complain)
        start.visit.report_wanted.connect(lambda path: self.recordings.report(control.visit, path))
        start.visit.discard_wanted.connect(lambda path: self.recordings.discard(control.visit, [path]))
        control.connected.connect(self._list_channels)
        control.failed.connect(self.complain)
        start.connect_wanted.connect(self.connect_source)
        start.start_wanted.connect(lambda: self.start_run("operator"))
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
        """Begin a run with the set-up's muscles, and show `view`. Of a live source it is recorded."""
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
        live = control.connection.feed.replay is None
        self._toggled_at = time.monotonic()
        control.start(muscles, self._new_path("", ".xdf") if record and live else None)
        self.view_wanted.emit(view)

    def end_visit(self) -> None:
        """Save what is being recorded, forget the person, and show the set-up for the next one."""
        control, visit, start = self._control, self._control.visit, self._start
        connection = control.connection
        start.remember_muscles()
        control.end_visit()
        if connection is not None and connection.feed.recording is not None:
            self._set_up_file.name_muscles(connection.settings.source, None)
        # A file is one person's, and is often named after them.
        start.source.file.setText("")
        self._set_up_file.change(source=self._set_up_file.set_up.source.model_copy(update={"file": ""}))
        if not control.busy:
            start.list_channels(None, (), recall=False)
        self.use_profile(None)
        self._remember()
        self._banner.clear()
        self.recordings.offer_ended(visit)
        self.view_wanted.emit("start")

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
        self.start_run("operator", muscles, record=control.recording)
        path = self._new_path("profile", ".json")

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
            self._start, "Load a profile", str(self._start.folder), "Profiles (*.json)"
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
            control.record(self._new_path("", ".xdf"))

    def mark(self) -> None:
        if self._control.run is not None:
            self._control.run.session.mark(self._control.visit.next_marker())

    def reset_baseline(self) -> None:
        if self._control.run is not None:
            self._control.run.session.reset_baseline()
            self._banner.post(Message("The baseline is reset. The next contractions become the new one."))

    def _in_this_visit(self, deed: Callable[[T], None]) -> Callable[[T], None]:
        """Return `deed` for a job's outcome, which is dropped if the visit ends before the job does."""
        visit = self._control.visit
        return lambda outcome: deed(outcome) if visit is self._control.visit else None

    def _new_path(self, what: str, suffix: str) -> Path:
        control = self._control
        taken = [control.take.path] if control.take else []
        return new_path(self._start.folder, f"{control.visit.name} {what}", suffix, taken)

    def _remember(self) -> None:
        default = self._start.folder == self._set_up_file.default_folder.absolute()
        self._set_up_file.change(folder="" if default else str(self._start.folder))
        warn = lambda error: self._banner.post(Message(f"The set-up is not remembered. {error}", "caution"))  # noqa: E731
        self._worker.submit(self._set_up_file.save, lambda _: None, warn)

    def _list_channels(self) -> None:
        if (connection := self._control.connection) is not None and (run := self._control.run) is not None:
            self._start.list_channels(connection.settings.source, run.channels.names, recall=run.preview)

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
