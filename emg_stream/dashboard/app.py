"""Runs the window as a program."""

import gc
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType

from PyQt6.QtCore import QEvent, QEventLoop, QPointF, QRectF, Qt, qInstallMessageHandler
from PyQt6.QtGui import QIcon, QPixmap
from PyQt6.QtWidgets import QApplication, QMessageBox

from emg_stream.dashboard.state.worker import explained
from emg_stream.dashboard.widgets.canvas import Brush
from emg_stream.dashboard.widgets.theme import THEMES
from emg_stream.dashboard.window import Window
from emg_stream.engine.first_start.kernels import prepare_kernels
from emg_stream.engine.session import Session
from emg_stream.model.errors import EmgStreamError, InputError
from emg_stream.model.profile import Profile
from emg_stream.model.saving import check_writable, replacing
from emg_stream.model.settings import Settings
from emg_stream.sources.opening import Feed

_SIZE_WITHOUT_SCREEN = (1366, 768)


def application() -> QApplication:
    app = QApplication.instance() or QApplication(["emg-stream"])
    assert isinstance(app, QApplication)
    # Fusion is the only Qt style that follows a palette in the same way on every system.
    app.setStyle("Fusion")
    app.setWindowIcon(_icon())
    return app


def show_dashboard(
    feed: Feed | None,
    settings: Settings,
    profile: Profile | None,
    on_session: Callable[[Session], None],
    interrupted: threading.Event | None = None,
) -> None:
    """Show the window until it is closed or `interrupted` is set.

    `feed` must not be open yet. If it is None, the window opens on the start view. A failure to open `feed`
    or to save a screenshot, or an unexpected fault in the window, is raised once the window has closed.
    """
    if settings.screenshot is not None:
        _check_screenshot(settings.screenshot)
    app = application()

    def prepare(session: Session) -> None:
        on_session(session)
        if not gc.get_freeze_count():
            # Make the garbage collector skip the libraries' objects. Scanning them would stall a frame for
            # tens of milliseconds.
            gc.freeze()

    window = Window(settings, feed, profile, prepare)
    course, loop = _Course(window, settings, opening=feed is not None), QEventLoop()
    window.closed.connect(loop.quit)
    if interrupted is not None:
        window.timer.timeout.connect(lambda: interrupted.is_set() and window.isEnabled() and window.close())
    window.resize(*_SIZE_WITHOUT_SCREEN)
    if app.platformName() == "offscreen":
        qInstallMessageHandler(_drop_offscreen_chatter)
        window.show()
    else:
        window.showMaximized()
    if feed is None:
        # On a first start, the time that the user spends on the set-up goes into compiling.
        threading.Thread(target=prepare_kernels, args=(settings, True), daemon=True).start()
    with _surviving_faults(window, course.failures):
        loop.exec()
    if feed is None and course.at_closing:
        # Use a dialog, because there may be no terminal on which to say that the recording is incomplete.
        box = QMessageBox(QMessageBox.Icon.Warning, "emg-stream", str(course.at_closing[0]))
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.exec()
    if course.failures:
        raise course.failures[0]


class _Course:
    """Makes the window do what the command line asked for.

    The window closes if the source fails to open. With --duration or --screenshot it also closes when the run
    ends, and with --screenshot its picture is saved as it closes.
    """

    def __init__(self, window: Window, settings: Settings, opening: bool) -> None:
        self._window, self._screenshot, self._opening = window, settings.screenshot, opening
        self.failures: list[EmgStreamError] = []
        self.at_closing: list[EmgStreamError] = []
        control = window.control
        control.connected.connect(self._opened)
        control.ended.connect(self._opened)
        control.failed.connect(self._fail)
        window.closing.connect(self._keep_picture)
        if settings.duration or settings.screenshot:
            control.ended.connect(window.close)

    def _opened(self) -> None:
        self._opening = False

    def _fail(self, error: EmgStreamError) -> None:
        if self._opening:
            self.failures.append(error)
            self._window.close()
        elif not self._window.isEnabled():
            self.at_closing.append(error)

    def _keep_picture(self) -> None:
        if self._screenshot is not None and not self._opening:
            try:
                _save_screenshot(self._window, self._screenshot)
            except EmgStreamError as error:
                self.failures.append(error)


def _check_screenshot(path: Path) -> None:
    if path.suffix.lower() != ".png":
        raise InputError(
            f"--screenshot writes a PNG picture. Give a name that ends in .png, not {path.name}."
        )
    check_writable(path)


def _save_screenshot(window: Window, path: Path) -> None:
    window.show_state()
    QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
    window.operator.catch_up()
    with replacing(path) as draft:
        if not window.grab().save(str(draft), "PNG"):
            raise EmgStreamError(f"Cannot write {path}. Check its folder, and that the disk has room.")


@contextmanager
def _surviving_faults(window: Window, failures: list[EmgStreamError]) -> Iterator[None]:
    """Report an exception in a slot and carry on. By default PyQt aborts, which would end the recording."""
    seen: set[tuple[str, int | None]] = set()

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        place = next(((frame.filename, frame.lineno) for frame in traceback.extract_tb(trace)[-1:]), ("", 0))
        if isinstance(error, KeyboardInterrupt):
            window.close()
        elif place not in seen:
            seen.add(place)
            failures.append(EmgStreamError(f"{explained(error)} ({Path(place[0]).name} line {place[1]})"))
            window.operator_actions.complain(failures[-1])

    before, sys.excepthook = sys.excepthook, report
    try:
        yield
    finally:
        sys.excepthook = before


def _drop_offscreen_chatter(kind: object, context: object, message: str) -> None:
    if not message.startswith("This plugin does not support"):
        print(message, file=sys.stderr)


def _icon() -> QIcon:
    picture, colours = QPixmap(128, 128), THEMES["dark"]
    picture.fill(Qt.GlobalColor.transparent)
    brush = Brush(picture)
    brush.box(QRectF(4, 4, 120, 120), colours.panel, 24)
    for number, height in enumerate((20, 52, 88, 40, 64, 20)):
        bar = QRectF(0, 0, 10, height)
        bar.moveCenter(QPointF(24 + 16 * number, 64))
        brush.box(bar, colours.accent, 5)
    brush.end()
    return QIcon(picture)
