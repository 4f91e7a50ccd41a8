"""Opens and closes the window's connections, sessions and recordings."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from PyQt6.QtCore import QObject, pyqtSignal

from emg_stream.dashboard.state.connection import Connection, Muscles
from emg_stream.dashboard.state.live_run import LiveRun
from emg_stream.dashboard.state.worker import Worker
from emg_stream.dsp.raster import warm_up_raster
from emg_stream.engine.consumers import Consumer
from emg_stream.engine.session import Session, warm_up
from emg_stream.engine.wiring import start_recording, wired_session
from emg_stream.model.errors import EmgStreamError
from emg_stream.model.profile import Profile
from emg_stream.model.results import Result
from emg_stream.model.settings import Settings
from emg_stream.sources.opening import Feed


@dataclass
class OpenRecording:
    """A recording that is being written."""

    path: Path
    session: Session
    began_t: float
    consumer: Consumer | None = None
    closing: bool = False


class RunControl(QObject):
    """Connects to a source, and starts and stops runs and recordings, without blocking the GUI thread.

    The methods return at once. Work that blocks runs in order on one worker thread, and `poll` delivers its
    outcomes.
    """

    connected = pyqtSignal()
    run_changed = pyqtSignal()
    ended = pyqtSignal()
    """The run is over, and its outputs are closed."""
    failed = pyqtSignal(EmgStreamError)
    recorded = pyqtSignal(Path)

    def __init__(self, on_session: Callable[[Session], None]) -> None:
        super().__init__()
        self._on_session = on_session
        self._worker = Worker("dashboard sessions")
        self._wiring = ExitStack()
        self._preparing = self._cancelled = False
        self.connection: Connection | None = None
        self.run: LiveRun | None = None
        self.muscles: Muscles | None = None
        self.take: OpenRecording | None = None
        self.busy = ""
        """What the user is waiting for, such as "Connecting". It is empty when nothing is in progress."""

    @property
    def running(self) -> bool:
        return self.run is not None and self.run.end is None and not self.busy

    @property
    def settled(self) -> bool:
        """Whether the program could end now without cutting anything short."""
        return not self._worker.pending or self._preparing

    def poll(self) -> list[Result]:
        self._worker.deliver()
        if (run := self.run) is None or run.end is not None:
            return []
        results = run.poll()
        if self.take and self.take.consumer and self.take.consumer.failed:
            self.stop_recording()
        if run.end is not None and not self.busy:
            self._wind_up()
        return results

    def connect_to(
        self, settings: Settings, feed: Feed | None = None, profile: Profile | None = None
    ) -> None:
        """Begin a run on `feed`. Without one, find the source and preview all its channels."""

        def job() -> LiveRun:
            self._hang_up()
            self.connection, self._preparing = None, True
            try:
                self.connection = Connection(settings.changed(record=None), feed)
                warm_up(settings.grid, settings.features)
                warm_up_raster()
            finally:
                self._preparing = False
            return self._begin(None, profile, feed is None, settings.record)

        def done(run: LiveRun) -> None:
            self.run, self.muscles = run, None
            self.connected.emit()
            self._began(run)

        self.stop_recording()
        self.run, self.busy, self._cancelled = None, "Connecting", False
        self.run_changed.emit()
        self._worker.submit(job, done, self._fail_to_begin)

    def start(self, muscles: Muscles | None, profile: Profile | None) -> None:
        """Begin a new run on the same connection."""
        self.stop_recording()
        self.busy, self._cancelled = "Starting", False

        def done(run: LiveRun) -> None:
            self.muscles = muscles
            self._began(run)

        self._worker.submit(lambda: self._begin(muscles, profile), done, self._fail_to_begin)

    def disconnect_source(self) -> None:
        """End the run and let go of the device, also while it is still being connected."""
        self._cancelled = True
        if self.connection is not None:
            self.connection.abort()
        if self.run is not None:
            self.run.session.stop()
        self._wind_up()

    def record(self, path: Path) -> None:
        if self.run is None or self.take is not None:
            return
        self.take = take = OpenRecording(path, self.run.session, self.run.session.t)

        def job() -> None:
            path.parent.mkdir(parents=True, exist_ok=True)
            take.consumer = start_recording(take.session, path)

        def failed(error: EmgStreamError) -> None:
            self.take = None
            self.failed.emit(error)

        self._worker.submit(job, lambda _: None, failed)

    def stop_recording(self) -> None:
        if (take := self.take) is None or take.closing:
            return
        take.closing = True

        def job() -> None:
            if (consumer := take.consumer) is not None:
                failures = take.session.hub.failures
                known = len(failures)
                take.session.release(consumer)
                if len(failures) > known or consumer.failed or consumer.mailbox.dropped:
                    raise failures[-1] if failures else EmgStreamError(f"{take.path} is incomplete.")

        def done(error: EmgStreamError | None) -> None:
            self.take = None
            if error is not None:
                self.failed.emit(error)
            elif take.consumer is not None and take.path.exists():
                self.recorded.emit(take.path)

        self._worker.submit(job, done, done)

    def shut_down(self) -> None:
        """Start to close the run, the recording and the connection. `settled` is true once that is done."""
        self.disconnect_source()
        self.busy = "Closing"

    def close(self) -> None:
        self._worker.close()

    def _begin(
        self,
        muscles: Muscles | None,
        profile: Profile | None,
        preview: bool = False,
        record: Path | None = None,
    ) -> LiveRun:
        self._wiring.close()
        assert self.connection is not None
        try:
            feed = self.connection.for_session(muscles)
            if self._cancelled:
                raise EmgStreamError("Connecting was called off.")
            session = self._wiring.enter_context(wired_session(feed, self.connection.settings, profile))
            run = LiveRun(session, preview)
            if record is not None:
                self.take = OpenRecording(record, session, 0.0, start_recording(session, record))
            self._on_session(session)
        except BaseException:
            self._hang_up()
            raise
        session.begin()
        return run

    def _began(self, run: LiveRun) -> None:
        self.run, self.busy = run, ""
        self.run_changed.emit()

    def _hang_up(self) -> None:
        try:
            self._wiring.close()
        finally:
            if self.connection is not None:
                self.connection.close()

    def _wind_up(self) -> None:
        self._worker.submit(self._hang_up, lambda _: None, self._fail)
        self.stop_recording()
        self._worker.submit(lambda: None, lambda _: self.busy or self.ended.emit(), self._fail)

    def _fail_to_begin(self, error: EmgStreamError) -> None:
        self.busy = ""
        self._fail(error)

    def _fail(self, error: EmgStreamError) -> None:
        if not self._cancelled:
            self.failed.emit(error)
