"""Opens and closes the window's connections, sessions and recordings."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from PyQt6.QtCore import QObject, pyqtSignal

from emg_stream.dashboard.state.connection import Connection, Muscles
from emg_stream.dashboard.state.grid_choice import for_muscles
from emg_stream.dashboard.state.live_run import LiveRun
from emg_stream.dashboard.state.visit import Visit
from emg_stream.dashboard.state.worker import Worker, explained
from emg_stream.engine.consumers import Consumer
from emg_stream.engine.session import Session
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
    visit: Visit
    consumer: Consumer | None = None
    closing: bool = False


@dataclass
class _Begun:
    """A run that the worker has begun, on its way to the GUI thread."""

    run: LiveRun
    muscles: Muscles | None
    path: Path | None
    consumer: Consumer | None = None
    refusal: EmgStreamError | None = None
    """Why the recording could not be opened."""
    connected: bool = False


def _open_recording(session: Session, path: Path) -> Consumer:
    path.parent.mkdir(parents=True, exist_ok=True)
    return start_recording(session, path)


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
    recorded = pyqtSignal(OpenRecording)
    """The recording is closed and whole."""

    def __init__(self, on_session: Callable[[Session], None]) -> None:
        super().__init__()
        self._on_session = on_session
        self._worker = Worker("dashboard sessions")
        self._wiring = ExitStack()
        self._preparing = self._cancelled = False
        self._turn = 0
        """Counts the runs that were asked for. One that a later request has overtaken is never shown."""
        self.visit = Visit()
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
    def recording(self) -> bool:
        return self.take is not None and not self.take.closing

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

    def connect_to(self, settings: Settings, feed: Feed | None = None) -> None:
        """Begin a run on `feed`. Without one, find the source and preview all its channels."""
        profile = self.visit.profile

        def job() -> _Begun:
            self._hang_up()
            self.connection, self._preparing = None, True
            try:
                self.connection = Connection(settings.changed(record=None), feed)
            finally:
                self._preparing = False
            begun = self._begin(None, profile, feed is None, settings.record, must_record=True)
            return replace(begun, connected=True)

        self._replace_run("Connecting", job, keep_picture=False)

    def start(self, muscles: Muscles | None, record: Path | None = None) -> None:
        """Begin a new run on the same connection, recorded from its first sample if `record` is given."""
        profile = self.visit.profile
        self._replace_run("Starting", lambda: self._begin(muscles, profile, record=record))

    def end_visit(self) -> None:
        """Close the run and its recording, and forget the person. A device stays connected, as a preview."""
        stay = self.run is not None and self.run.live and self.run.end is None and not self._cancelled
        self._wind_down("The visit ended")
        self.visit = Visit()
        if stay:
            self._replace_run("Starting", lambda: self._begin(None, None, preview=True), keep_picture=False)
            return
        self.disconnect_source()
        self._worker.submit(lambda: setattr(self, "connection", None), lambda _: None, self._fail)
        self._turn += 1
        self.run, self.muscles, self.busy = None, None, ""
        self.run_changed.emit()

    def disconnect_source(self) -> None:
        """End the run and let go of the device, also while it is still being connected."""
        self._cancelled = True
        if self.connection is not None:
            self.connection.abort()
        if self.run is not None:
            self.run.coach.stop("The run was ended")
            self.run.session.stop()
        self._wind_up()

    def record(self, path: Path) -> None:
        if (run := self.run) is None or self.take is not None:
            return
        self.take = take = OpenRecording(path, run.session, run.session.t, self.visit)

        def job() -> None:
            take.consumer = _open_recording(take.session, path)

        def failed(error: EmgStreamError) -> None:
            self._forget(take)
            self.failed.emit(error)

        # A task that is under way is noted again, since the recording lacks its beginning.
        self._worker.submit(job, lambda _: run.coach.note_score(), failed)

    def stop_recording(self) -> None:
        if (take := self.take) is None or take.closing:
            return
        if self.run is not None:
            self.run.coach.note_score()
        self._close_recording(take)

    def shut_down(self) -> None:
        """Start to close the run, the recording and the connection. `settled` is true once that is done."""
        self.disconnect_source()
        self.busy = "Closing"

    def close(self) -> None:
        self._worker.close()

    def _close_recording(self, take: OpenRecording) -> None:
        take.closing = True

        def job() -> None:
            if (consumer := take.consumer) is not None:
                failures = take.session.hub.failures
                known = len(failures)
                take.session.release(consumer)
                if len(failures) > known or consumer.failed or consumer.mailbox.dropped:
                    raise failures[-1] if failures else EmgStreamError(f"{take.path} is incomplete.")

        def done(error: EmgStreamError | None) -> None:
            self._forget(take)
            if kept := take.consumer is not None and take.path.exists():
                take.visit.recordings.append(take.path)
            if error is not None:
                self.failed.emit(error)
            elif kept:
                self.recorded.emit(take)

        self._worker.submit(job, done, done)

    def _forget(self, take: OpenRecording) -> None:
        if self.take is take:
            self.take = None

    def _wind_down(self, reason: str) -> None:
        """End the run before its recording, so that the file gets the repetition and set that are open."""
        if self.run is not None:
            self.run.coach.stop(reason)
            self.run.session.stop()
            self._worker.submit(self._wiring.close, lambda _: None, self._fail)
        self.stop_recording()

    def _replace_run(self, busy: str, job: Callable[[], _Begun], keep_picture: bool = True) -> None:
        self._wind_down("A new run began")
        self._turn = turn = self._turn + 1
        self.busy, self._cancelled, visit = busy, False, self.visit
        if not keep_picture:
            self.run = None
            self.run_changed.emit()

        def done(begun: _Begun) -> None:
            run, take = begun.run, None
            if begun.consumer is not None and begun.path is not None:
                take = OpenRecording(begun.path, run.session, 0.0, visit, begun.consumer)
            if turn != self._turn:
                if take is not None:
                    self._close_recording(take)
                return
            self.run, self.muscles, self.take = run, begun.muscles, take or self.take
            if begun.connected:
                self.connected.emit()
            self.busy = "" if self.busy == busy else self.busy
            self.run_changed.emit()
            if begun.refusal is not None:
                self.failed.emit(EmgStreamError(f"Nothing is being recorded. {begun.refusal}"))
            if self._cancelled:
                self.stop_recording()

        def failed(error: EmgStreamError) -> None:
            if turn == self._turn:
                self.busy = ""
                self._fail(error)

        self._worker.submit(job, done, failed)

    def _begin(
        self,
        muscles: Muscles | None,
        profile: Profile | None,
        preview: bool = False,
        record: Path | None = None,
        must_record: bool = False,
    ) -> _Begun:
        self._wiring.close()
        if self.connection is None:
            raise EmgStreamError("The source is not connected. Connect again under Set-up.")
        try:
            settings, muscles = for_muscles(self.connection, muscles)
            feed = self.connection.for_session(muscles)
            if self._cancelled:
                raise EmgStreamError("Connecting was called off.")
            session = self._wiring.enter_context(wired_session(feed, settings, profile, window=True))
            begun = _Begun(LiveRun(session, preview), muscles, record)
            try:
                begun.consumer = None if record is None else _open_recording(session, record)
            except (EmgStreamError, OSError) as error:
                # The person is wired up and waiting, so the run goes on unless the command asked for a file.
                if must_record:
                    raise
                begun.refusal = explained(error)
            self._on_session(session)
        except BaseException:
            self._hang_up()
            raise
        session.begin()
        return begun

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

    def _fail(self, error: EmgStreamError) -> None:
        if not self._cancelled:
            self.failed.emit(error)
