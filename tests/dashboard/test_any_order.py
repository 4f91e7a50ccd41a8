"""Works the real window in random orders, and checks after every step that it tells the truth."""

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QAbstractButton, QComboBox, QLabel, QLineEdit

from emg_stream.dashboard.state.errands import Errands
from emg_stream.dashboard.state.reading import reading_of
from emg_stream.dashboard.widgets.theme import ALARM, LEVEL_COLOURS
from tests.clinic.person import calibrated
from tests.dashboard.rig import Rig, settle
from tests.dashboard.views.test_operator import pixels

KEYS = ["1", "2", "3", "4", "R", "M", "B", "P", "S", "D", "F", "Down", "Return", "F11", "Esc"]
URGING = ("More", "Less", "On target", "Go")
PATIENCE_S = 2.0
OPENS_A_DIALOG = ("Browse…", "Load a profile…", "Keys", "Read all", "Search", "Edit…", "Add a person…")


class Clinic(RuleBasedStateMachine):
    def __init__(self, user, rig, seen):
        super().__init__()
        self.user, self.window, self.control, self.rig, self.seen = user, user.window, user.control, rig, seen
        self.person, self.gone = "", []
        self.blind_s = np.zeros(3)

    @property
    def run(self):
        run = self.control.run
        return run if run and run.live and run.end is None else None

    def teardown(self):
        self.user.close()

    @initialize(maximum=st.booleans())
    def first_person(self, maximum):
        self.next_person(maximum)
        self.time_passes(10)
        self.begin_task(0, 0, 1)

    @rule(maximum=st.booleans())
    def next_person(self, maximum):
        window, user = self.window, self.user
        self.end_visit()
        self.rig.dead, self.rig.connected = set(), True
        self.blind_s[:] = 0
        if self.run is None:
            user.connect("trigno")
            settle(window)
        self.person = f"Person{len(self.gone)}x"
        user.qtbot.keyClicks(window.start.visit.name, self.person)
        window.toolbar.marker_text.setText(f"{self.person} hurts")
        for channel in range(3):
            window.start.table.use(channel, True)
        assert self.control.visit.profile is None
        if maximum:
            window.operator_actions.use_profile(calibrated(**{f"Sensor {n}": 0.5 for n in (1, 2, 3)}))
        user.click(window.start.start_button)
        settle(window)
        assert self.control.recording
        assert self.run.history.calibrated.all() == maximum

    @rule()
    def end_visit(self):
        self.press("Ctrl+E")
        self._left()
        assert self.window.view == "start"
        assert (self.control.take, self.control.visit.profile, self.control.visit.recordings) == (
            None,
            None,
            [],
        )
        assert not self.window.feedback.big.isVisible()
        if run := self.control.run:
            assert (run.preview, run.history.t, run.history.marks, run.coach.summaries) == (True, 0, [], [])
            assert run.history.start.profile is None

    @rule(keys=st.lists(st.sampled_from(KEYS), min_size=1, max_size=4))
    def press_keys(self, keys):
        for key in keys:
            self.press(key)
            self.all_holds()

    def press(self, key):
        self.user.activate()
        self.user.press(key)
        settle(self.window)

    @rule(number=st.integers(0, 999), double=st.booleans())
    def click(self, number, double):
        usable = [
            each
            for each in self.window.findChildren(QAbstractButton)
            if each.isVisible() and each.isEnabled() and each.text() not in OPENS_A_DIALOG
        ]
        button, visit = usable[number % len(usable)], self.control.visit
        self.user.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
        if double:
            self.user.qtbot.mouseDClick(button, Qt.MouseButton.LeftButton)
            self.user.qtbot.mouseRelease(button, Qt.MouseButton.LeftButton)
        settle(self.window)
        if self.control.visit is not visit:
            self._left()

    @precondition(lambda self: self.run and not self.window.calibrate.guiding)
    @rule(mode=st.integers(0, 3), muscle=st.integers(0, 2), partner=st.integers(0, 2))
    def begin_task(self, mode, muscle, partner):
        form = self.window.feedback.form
        for key in "4S":
            self.press(key)
        for box, index in ((form.mode, mode), (form.muscle, muscle), (form.partner, partner)):
            box.setCurrentIndex(index % max(box.count(), 1))
        assert len(set(form.channels)) == len(form.channels)
        self.press("Return")
        self.time_passes(3.5)

    @rule(channel=st.integers(0, 2))
    def sensor_dies(self, channel):
        self.rig.dead.add(channel)
        self.time_passes(PATIENCE_S)

    @rule()
    def connection_breaks(self):
        self.rig.connected = False
        self.time_passes(PATIENCE_S)

    @rule()
    def all_is_mended(self):
        self.rig.dead, self.rig.connected = set(), True
        self.time_passes(4)

    @rule(seconds=st.sampled_from([0.5, 2, 6]))
    def time_passes(self, seconds):
        self.rig.play(self.window, seconds)
        blind = [not self.rig.connected or channel in self.rig.dead for channel in range(3)]
        self.blind_s = np.where(blind, self.blind_s + seconds, 0)
        settle(self.window)

    @invariant()
    def all_holds(self):
        self.nothing_stale_looks_live()
        self.nothing_of_the_last_person_remains()
        self.the_recording_state_is_visible()
        self.nothing_raises()

    def nothing_stale_looks_live(self):
        window, run = self.window, self.run
        if run is None:
            return
        sources = list(self.control.muscles or range(3))
        blind = np.minimum(self.blind_s[sources], run.history.t) >= PATIENCE_S
        for channel in blind.nonzero()[0]:
            reading = reading_of(run.history, channel)
            assert (reading.level, reading.lost, reading.slowing) == (None, True, "–")
            assert reading.effort == "–"
            self.seen.add("blind")
        training, display = run.coach.training, window.feedback.display
        if blind[training.channels].any():
            assert training.state != "running"
            assert not any(word in display.cue.words for word in URGING)
            assert np.isnan(display.efforts(training)[blind[training.channels]]).all()
        self.seen.add(training.state)
        if window.view == "operator":
            window.operator.catch_up()
            coloured = np.isin(
                pixels(window.operator.cards), [QColor(each).rgb() for each in LEVEL_COLOURS[1:]]
            )
            for channel, box in window.operator.cards.boxes().items():
                shown = coloured[int(box.top()) : int(box.bottom())].sum() > 500
                assert not (shown and (blind[channel] or window.operator.frozen))

    def nothing_of_the_last_person_remains(self):
        window = self.window
        texts = [
            window.windowTitle(),
            self.user.status,
            window.feedback.big.trouble,
            repr(self.control.visit),
        ]
        texts += [each.text() for kind in (QLabel, QLineEdit) for each in window.findChildren(kind)]
        texts += [box.itemText(n) for box in window.findChildren(QComboBox) for n in range(box.count())]
        texts += [message.text for message in window.banner.messages]
        texts += [repr(window.set_up_file.set_up), repr(self.control.take and self.control.take.path)]
        for history in (self.control.run and self.control.run.history, window.operator.scene.history):
            texts += [mark.message for mark in history.marks] if history else []
        assert not [text for text in texts for name in self.gone if name in text]

    def the_recording_state_is_visible(self):
        session = self.control.run and self.control.run.session
        writing = bool(session) and any(each.route.name == "recording" for each in session.hub.consumers)
        writing &= self.control.running
        assert self.window.status.isVisible()
        assert self.user.status.split(". ")[-1].startswith("● Recording" if writing else "○ Not recording")
        assert self.window.toolbar.buttons["record"].isChecked() == writing
        if (big := self.window.feedback.big).isVisible():
            assert QColor(ALARM if writing else LEVEL_COLOURS[1]).rgb() in pixels(big)[-1]
            self.seen.add("full screen")
        self.seen.add("recording" if writing else "not recording")

    def nothing_raises(self):
        self.window.grab()
        assert not self.seen.faults
        assert not any("unexpected fault" in message.text for message in self.window.banner.messages)

    def _left(self):
        self.gone += [self.person] * bool(self.person)
        self.person = ""


class Seen(set):
    """The situations that the random steps reached, and the exceptions in Qt's slots."""

    faults = ()


@pytest.mark.slow
def test_the_window_tells_the_truth_whatever_is_done(open_window, qtbot, monkeypatch):
    monkeypatch.setattr(Errands, "run", lambda *_, **__: None)
    rig, seen = Rig(monkeypatch), Seen()
    options = settings(
        max_examples=6,
        stateful_step_count=30,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    with qtbot.captureExceptions() as seen.faults:
        run_state_machine_as_test(lambda: Clinic(open_window(), rig, seen), settings=options)
    assert seen >= {"blind", "running", "no_signal", "recording", "not recording"}
