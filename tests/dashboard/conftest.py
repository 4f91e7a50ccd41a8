"""Opens real windows, offscreen, each with a home folder of its own."""

import gc

import pytest
from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QDesktopServices, QKeySequence
from PyQt6.QtWidgets import QApplication

from emg_stream.dashboard.app import application
from emg_stream.dashboard.window import Window
from emg_stream.model.settings import Settings
from emg_stream.sources.opening import find_feed
from tests.dashboard.rig import Rig


class User:
    """Works a window by mouse and keys."""

    def __init__(self, qtbot, window):
        self.qtbot, self.window, self.control = qtbot, window, window.control

    @property
    def history(self):
        return self.control.run.history

    @property
    def message(self):
        return self.window.banner.text.text() if self.window.banner.messages else ""

    @property
    def status(self):
        self.window.show_state()
        return self.window.status.accessibleName()

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=40_000)

    def wait_for_run(self, seconds=0.0):
        self.wait(lambda: self.control.run and not self.control.busy and self.history.t > seconds)

    def wait_for_end(self):
        self.wait(lambda: self.control.run and self.control.run.end and self.control.settled)

    def click(self, widget):
        self.wait(lambda: widget.isVisible() and widget.isEnabled())
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)

    def press(self, key):
        self.window.show_state()
        keys, window = QKeySequence(key)[0], QApplication.activeWindow()
        self.qtbot.keyClick(window.focusWidget() or window, keys.key(), keys.keyboardModifiers())

    def activate(self):
        """Do what a window manager does when the active window is hidden."""
        big = self.window.feedback.big
        front = big if big.isVisible() else self.window
        if not front.isActiveWindow():
            front.activateWindow()
            self.wait(front.isActiveWindow)

    def connect(self, kind, where=None):
        form = self.window.start.source
        self.click(form.kinds[kind])
        if where is not None:
            (form.address if kind == "trigno" else form.file).setText(str(where))
        self.click(self.window.start.connect_button)

    def close(self):
        self.window.close()
        self.wait(lambda: not self.window.timer.isActive())


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("EMG_STREAM_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture
def rig(monkeypatch):
    return Rig(monkeypatch)


@pytest.fixture
def opened(monkeypatch):
    """The files that the window has asked the system to open."""
    paths = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: paths.append(url.toLocalFile()) or True)
    return paths


@pytest.fixture
def open_window(qtbot):
    """Without arguments it opens the start view; with a feed or settings, a run."""
    app, users = application(), []

    def open_it(feed=None, profile=None, **values):
        settings = Settings.parse(values)
        window = Window(settings, feed or (find_feed(settings) if values else None), profile)
        window.resize(1366, 768)
        with qtbot.waitActive(window):
            window.show()
            window.activateWindow()
        users.append(User(qtbot, window))
        return users[-1]

    yield open_it
    for user in users:
        user.close()
        user.window.deleteLater()
    users.clear()
    # Qt's objects must be freed on this thread, and not by a later test's.
    app.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
