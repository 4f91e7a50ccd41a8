"""The start view: a source on the left, its muscles on the right."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QStackedWidget, QWidget

from emg_stream.dashboard.state.reading import reading_of
from emg_stream.dashboard.state.run_control import RunControl
from emg_stream.dashboard.state.set_up import Naming, SetUpFile, SourceChoice
from emg_stream.dashboard.state.worker import Worker
from emg_stream.dashboard.views.operator.scene import Scene
from emg_stream.dashboard.views.operator.signals import Signals
from emg_stream.dashboard.views.start.channel_table import ChannelTable
from emg_stream.dashboard.views.start.source_form import SourceForm
from emg_stream.dashboard.views.start.visit_form import VisitForm
from emg_stream.dashboard.widgets.standard import button, column, framed, label, row, sidebar, with_role
from emg_stream.model.profile import Profile
from emg_stream.model.text import counted

_TABLE_S = 0.2


def _naming(muscles: Mapping[str, str], channels: Sequence[str]) -> Naming:
    """Use only the channels that `muscles` names, or all if it names none of them."""
    here = {channel: muscles[channel] for channel in channels if channel in muscles}
    return Naming(
        names={old: new for old, new in here.items() if old != new},
        unused=tuple(channel for channel in channels if here and channel not in here),
    )


class StartView(QWidget):
    connect_wanted = pyqtSignal()
    start_wanted = pyqtSignal()
    calibration_wanted = pyqtSignal()
    profile_wanted = pyqtSignal()
    profile_dropped = pyqtSignal()

    def __init__(
        self, control: RunControl, set_up_file: SetUpFile, source: SourceChoice, worker: Worker
    ) -> None:
        super().__init__()
        self._control, self._set_up_file, self._table_due = control, set_up_file, 0.0
        self.source, self.table = SourceForm(source, worker), ChannelTable()
        self.source.submitted.connect(self.connect_wanted)
        self.visit = VisitForm(control, set_up_file)
        self._listed_source: str | None = None
        self._listed = Naming()
        self.connect_button = button("Connect", self.connect_wanted.emit, "primary")
        self.disconnect_button = button("Disconnect", control.disconnect_source)
        self.calibrate_button = button("Calibrate…", self.calibration_wanted.emit)
        self.start_button = button("Start", self.start_wanted.emit, "primary")
        self._calibration, self._drop = label("", "muted"), button("Clear", self.profile_dropped.emit)
        self._scene = Scene(alone=True)
        self.signal, self._advice = Signals(self._scene), label("", "muted", wrap=True)
        self.signal.setMinimumHeight(90)
        self._advice.setFixedHeight(36)
        self._empty, self._pages = label("", "muted", wrap=True), QStackedWidget()
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._pages.addWidget(self._empty)
        channels = column(self.table, self._advice, self.signal, spacing=4)
        channels.setStretch(0, 3)
        channels.setStretch(2, 1)
        self._pages.addWidget(framed(channels))
        self.as_before_button = button("Use the previous names", self._name_as_before)
        self._all = [
            self.as_before_button,
            button("Use all", lambda: self._use_all(True)),
            button("Use none", lambda: self._use_all(False)),
        ]
        self.setLayout(row(self._left(), self._right(), margin=6, spacing=6))
        self.show_profile(None)

    @property
    def folder(self) -> Path:
        return self.visit.folder

    def list_channels(self, source: str | None, channels: tuple[str, ...], recall: bool) -> None:
        known = self._set_up_file.set_up.muscles.get(source or "") if recall else None
        self._listed_source, self._listed = source, known or Naming()
        if (visit := self._control.visit).person is not None:
            self._listed = _naming(visit.routine.muscles, channels)
        self.table.list_channels(channels, self._listed.names, self._listed.unused)

    def list_again(self) -> None:
        self.list_channels(self._listed_source, tuple(self.table.channels), recall=False)

    def set_muscles_aside(self, offer: bool) -> None:
        """Forget the muscles on this source. With `offer`, a button brings them back."""
        if (source := self._listed_source) is None:
            return
        table, used = self.table, self.table.muscles()
        shown = _naming({table.channels[c]: name for c, name in used.items()}, table.channels)
        known = self._set_up_file.set_up.muscles.get(source, Naming())
        if offer and (last := known if shown == Naming() else shown) != Naming():
            self._set_up_file.change(set_aside=last)
        self._set_up_file.name_muscles(source, None)

    def remember_muscles(self) -> None:
        """Remember what was changed in the table. Channels that it does not list are left as they are."""
        if (source := self._listed_source) is None:
            return
        table, used, listed = self.table, self.table.muscles(), self._listed
        if (visit := self._control.visit).person is not None:
            absent = {old: new for old, new in visit.routine.muscles.items() if old not in table.channels}
            visit.change_routine(muscles=absent | {table.channels[c]: name for c, name in used.items()})
            return
        known = self._set_up_file.set_up.muscles.get(source, Naming())
        shown = Naming(
            names={name: table.name(c) for c, name in enumerate(table.channels)},
            unused=tuple(name for c, name in enumerate(table.channels) if c not in used),
        )
        names = known.names | {
            old: new for old, new in shown.names.items() if new != listed.names.get(old, old)
        }
        ticked = set(listed.unused) & set(table.channels) - set(shown.unused)
        unused = tuple(name for name in dict.fromkeys(known.unused + shown.unused) if name not in ticked)
        self._listed = shown
        self._set_up_file.name_muscles(
            source, Naming(names={old: new for old, new in names.items() if old != new}, unused=unused)
        )

    def show_profile(self, profile: Profile | None) -> None:
        made = f" on {profile.created[:16].replace('T', ' at ')}" if profile and profile.created else ""
        but = (
            f" (not {counted(len(profile.uncalibrated), 'muscle')})"
            if profile and profile.uncalibrated
            else ""
        )
        self._calibration.setText(f"✓ Calibrated{made[:24]}{but}" if profile else "Not calibrated")
        with_role(self._calibration, "good" if profile else "muted")
        self._drop.setVisible(profile is not None)

    def advance(self) -> None:
        control, run = self._control, self._control.run
        positions = {
            channel: place for place, channel in enumerate(control.muscles or range(len(self.table.channels)))
        }
        position = None if run is None or control.busy else positions.get(self.table.currentRow())
        self._scene.history = run.channels if run and position is not None else None
        self._scene.selected, self._scene.note = position or 0, run.stale if run else None
        self._scene.doubtful = run is not None and run.history.outage is not None
        if control.running or time.monotonic() >= self._table_due:
            self.signal.update()
        if time.monotonic() >= self._table_due:
            self._table_due = time.monotonic() + _TABLE_S
            self._show_state()
            self.table.show_levels(
                run.channels if run and not run.stale and not control.busy else None, positions
            )
            history = self._scene.history
            advice = reading_of(history, self._scene.selected).advice if history else ""
            shown = f"{self.table.name(self.table.currentRow())}:  " if history else ""
            self._advice.setText(
                f"{shown}⚠ {advice}"
                if advice
                else f"{shown}Have each muscle contract in turn, and see that its bar answers."
            )
            with_role(self._advice, "warning" if advice else "muted")

    def _show_state(self) -> None:
        control = self._control
        listed, free = control.run is not None, not control.busy
        self._pages.setCurrentIndex(int(listed))
        waiting = "Connecting… The very first time, this can take a minute."
        self._empty.setText(
            waiting if control.busy else "Choose a source and connect. Its channels appear here."
        )
        self.connect_button.setEnabled(free)
        self.connect_button.setText("Open" if self.source.kind in ("file", "demo") else "Connect")
        with_role(self.connect_button, "" if listed else "primary")
        self.disconnect_button.setEnabled(control.running or control.busy == "Connecting")
        self.disconnect_button.setText("Cancel" if control.busy == "Connecting" else "Disconnect")
        self.start_button.setText(
            "Start" if control.run is None or control.run.preview else "Start a new run"
        )
        aside = self._set_up_file.set_up.set_aside
        known = set(self.table.channels) & {*aside.names, *aside.unused}
        self.as_before_button.setVisible(listed and bool(known) and self._listed == Naming())
        for each in (self.start_button, self.calibrate_button, *self._all):
            each.setEnabled(listed and free)

    def _left(self) -> QWidget:
        return sidebar(
            column(
                label("Source", "heading"), self.source,
                row(self.disconnect_button, None, self.connect_button), None,
                label("Visit", "heading"), self.visit, margin=14, spacing=10,
            ),
            360,
        )  # fmt: skip

    def _right(self) -> QWidget:
        load = button("Load a profile…", self.profile_wanted.emit)
        foot = row(self._calibration, self._drop, load, None, self.calibrate_button, self.start_button)
        layout = column(row(label("Muscles", "heading"), None, *self._all), self._pages, foot, margin=14)
        layout.setStretch(1, 1)
        return framed(layout)

    def _name_as_before(self) -> None:
        aside = self._set_up_file.set_up.set_aside
        self.table.list_channels(self.table.channels, aside.names, aside.unused)

    def _use_all(self, used: bool) -> None:
        for channel in range(len(self.table.channels)):
            self.table.use(channel, used)
