"""What the operator's requests do: connect, start, calibrate, record and report."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QObject, QUrl, pyqtSignal
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QFileDialog

from emg_stream.dashboard.state.connection import Muscles
from emg_stream.dashboard.state.reporting import Reporter
from emg_stream.dashboard.state.run_control import RunControl
from emg_stream.dashboard.state.set_up import SetUpFile, new_path
from emg_stream.dashboard.state.worker import Worker
from emg_stream.dashboard.views.start.source_form import FIELD_OF_FLAG, settings_for
from emg_stream.dashboard.views.start.view import StartView
from emg_stream.dashboard.widgets.banner import Banner, Message, Role
from emg_stream.model.errors import EmgStreamError, InputError
from emg_stream.model.profile import Profile, load_profile, save_profile
from emg_stream.model.results import ERROR, GAP, WARNING, Event
from emg_stream.model.selection import unique_names
from emg_stream.model.settings import Settings

_ROLES: dict[str, Role] = {
    ERROR: "error",
    WARNING: "caution",
    GAP: "caution",
    "disconnected": "caution",
    "reconnected": "note",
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
        self._markers = 0
        self.profile: Profile | None = None
        self.reporter = Reporter(self)
        self.reporter.made.connect(self._open_report)
        self.reporter.failed.connect(self.complain)
        control.connected.connect(self._list_channels)
        control.recorded.connect(self._offer_report)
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
            f'{flag} is "{field}"' for flag, field in FIELD_OF_FLAG.items() if re.search(rf"{flag}\b", text)
        ]
        self._banner.post(Message(text + f" (Under Set-up, {' and '.join(fields)}.)" * bool(fields), "error"))

    def announce(self, event: Event) -> None:
        """Show an event about the source or the run in the banner. Muscle events appear on the cards."""
        if event.kind in _ROLES:
            # A warning stays until it is dismissed if it is about the source as a whole (its time is 0) or if
            # it may affect the recording that is being written.
            lasting = event.kind == WARNING and (event.t == 0 or self._control.take is not None)
            self._banner.post(Message(event.message, _ROLES[event.kind], lasting=lasting))

    def connect_source(self) -> None:
        if self._control.busy or self._control.take is not None:
            return
        self._banner.clear_errors()
        try:
            settings = settings_for(self._start.source.chosen, self._settings)
        except InputError as error:
            self.complain(error)
            return
        # Drop the calibration, so that the next person is not measured against the last one's maximum.
        self.use_profile(None)
        self._set_up_file.change(source=self._start.source.chosen)
        self._remember()
        self._control.connect_to(settings)

    def start_run(self, view: str, muscles: Muscles | None = None) -> None:
        """Begin a run with the set-up's muscles, and show `view`."""
        connection, muscles = self._control.connection, muscles or self._start.table.muscles()
        if connection is None or self._control.busy:
            return
        self._banner.clear_errors()
        try:
            if not muscles:
                raise InputError("No channel is chosen. Tick at least one under Set-up.")
            self._check_profile(self.profile, muscles)
        except InputError as error:
            if view != "calibrate" or not muscles:
                self.complain(error)
                return
            self.use_profile(None)
        self._start.remember_muscles(connection.settings.source)
        self._remember()
        self._markers = 0
        self._control.start(muscles, self.profile)
        self.view_wanted.emit(view)

    def use_profile(self, profile: Profile | None) -> None:
        self.profile = profile
        self._start.show_profile(profile)

    def finish_calibration(self, profile: Profile) -> None:
        """Save the profile, and begin a new run, so that the maximal efforts are no part of its baseline."""
        run, table = self._control.run, self._start.table
        if run is None:
            return
        calibrated = {channel.name for channel in profile.channels}
        used = zip(self._control.muscles or range(len(run.history.names)), run.history.names, strict=True)
        muscles = {channel: name for channel, name in used if name in calibrated}
        table.show_muscles(muscles)
        self.use_profile(profile)
        self.start_run("operator", muscles)
        path = new_path(self._start.folder, f"{self._start.name.text()} profile", ".json")

        def save() -> None:
            path.parent.mkdir(parents=True, exist_ok=True)
            save_profile(profile, path)

        note = Message(f"Saved {path}. Let the muscles recover.")
        self._worker.submit(save, lambda _: self._banner.post(note), self.complain)

    def choose_profile(self) -> None:
        path, _ = QFileDialog.getOpenFileName(
            self._start, "Load a profile", str(self._start.folder), "Profiles (*.json)"
        )
        if path:
            self._worker.submit(lambda: load_profile(path), self._take_profile, self.complain)

    def toggle_recording(self) -> None:
        control = self._control
        if control.take is not None:
            control.stop_recording()
        elif control.run is not None and control.running:
            self._remember()
            control.record(new_path(self._start.folder, self._start.name.text(), ".xdf"))
            if np.isfinite(control.run.history.verdict["mdf_baseline"]).any():
                note = "The report takes its baseline from the next contractions. Press B to do so here too."
                self._banner.post(Message(note))

    def mark(self, text: str) -> None:
        if self._control.run is not None:
            self._markers += 1
            self._control.run.session.mark(text.strip() or f"marker {self._markers}")

    def reset_baseline(self) -> None:
        if self._control.run is not None:
            self._control.run.session.reset_baseline()

    def _remember(self) -> None:
        default = self._start.folder == self._set_up_file.default_folder.absolute()
        self._set_up_file.change(folder="" if default else str(self._start.folder))
        warn = lambda error: self._banner.post(Message(f"The set-up is not remembered. {error}", "caution"))  # noqa: E731
        self._worker.submit(self._set_up_file.save, lambda _: None, warn)

    def _list_channels(self) -> None:
        if (connection := self._control.connection) is not None and (run := self._control.run) is not None:
            self._start.list_channels(connection.settings.source, run.history.names, recall=run.preview)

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
        self._banner.clear_errors()
        self.use_profile(profile)
        if run is not None and not run.preview:
            if self._start.isVisible() or self._control.take is not None:
                self._banner.post(Message("The profile is loaded, and takes effect with the next run."))
            else:
                self.start_run("operator")

    def _offer_report(self, path: Path) -> None:
        self._banner.post(
            Message(
                f"The recording is saved as {path}.", offer=("Open its report", lambda: self._report(path))
            )
        )

    def _report(self, path: Path) -> None:
        self._banner.post(Message("Making the report. It opens in your browser when it is ready."))
        self.reporter.make(path, path.parent / "reports")

    def _open_report(self, report: Path) -> None:
        def show() -> None:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(report)))

        self._banner.post(Message(f"The report is {report}.", offer=("Open it again", show)))
        show()
