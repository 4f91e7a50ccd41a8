"""What becomes of a finished recording: it is offered, reported on or discarded."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PyQt6.QtCore import QObject, QUrl
from PyQt6.QtGui import QDesktopServices

from emg_stream.dashboard.state.errands import Errands
from emg_stream.dashboard.state.run_control import OpenRecording, RunControl
from emg_stream.dashboard.state.visit import Visit
from emg_stream.dashboard.state.worker import Worker
from emg_stream.dashboard.widgets.banner import Banner, Message
from emg_stream.model.errors import EmgStreamError
from emg_stream.model.text import counted


def open_file(path: str, banner: Banner) -> None:
    if not QDesktopServices.openUrl(QUrl.fromLocalFile(path)):
        banner.post(Message(f"No program would open {path}. Open it yourself.", "caution", lasting=True))


class Recordings(QObject):
    """A file's name may hold a person's, so messages about a visit that has ended name no file."""

    def __init__(
        self,
        control: RunControl,
        banner: Banner,
        worker: Worker,
        errands: Errands,
        complain: Callable[[EmgStreamError], None],
    ) -> None:
        super().__init__()
        self._control, self._banner, self._worker, self._complain = control, banner, worker, complain
        self._offer: Message | None = None
        self._errands = errands
        control.recorded.connect(self._saved)

    def offer_ended(self, visit: Visit) -> None:
        """Offer the recordings of the visit that has just ended, until the next one's run begins."""
        text = "The visit has ended, and its name, calibration and results are cleared."
        if count := len(visit.recordings):
            which = "the last one's" if count > 1 else "its"
            self._post(
                Message(
                    f"{text} {counted(count, 'recording')} saved.",
                    offers=(
                        (f"Open {which} report", lambda: self.report(visit, visit.recordings[-1])),
                        ("Discard…", lambda: self.discard(visit, list(visit.recordings))),
                    ),
                )
            )
        else:
            self._banner.post(Message(text))

    def withdraw_offer(self) -> None:
        if self._offer is not None:
            self._banner.withdraw(self._offer)
            self._offer = None

    def report(self, visit: Visit, path: Path) -> None:
        def made(report: str) -> None:
            if visit is self._control.visit:
                self._banner.post(Message(f"The report is {report}.", lasting=True))
            open_file(report, self._banner)

        def failed(error: EmgStreamError) -> None:
            self._complain(EmgStreamError(f"The recording is kept, but it has no report. {error}"))

        self._banner.post(Message("Making the report. It opens in your browser when it is ready."))
        out = (visit.folder or path.parent) / "reports"
        self._errands.run("recording_report", made, failed, recording=path, out=out)

    def discard(self, visit: Visit, paths: Sequence[Path]) -> None:
        """Ask first, since a deleted recording cannot be brought back."""
        what = f"the last visit's {counted(len(paths), 'recording')}"
        what = paths[0].name if visit is self._control.visit else what

        def delete() -> None:
            for path in paths:
                path.unlink(missing_ok=True)

        def deleted(_: None) -> None:
            visit.recordings = [path for path in visit.recordings if path not in paths]
            self._banner.post(Message("Discarded."))

        def confirm() -> None:
            self._banner.withdraw(question)
            self.withdraw_offer()
            self._worker.submit(delete, deleted, self._complain)

        question = Message(
            f"Delete {what} for good? A report that was made stays.",
            "caution",
            (("Delete", confirm), ("Keep", lambda: self._banner.withdraw(question))),
        )
        self._banner.post(question)

    def _post(self, offer: Message) -> None:
        self.withdraw_offer()
        self._offer = offer
        self._banner.post(offer)

    def _saved(self, take: OpenRecording) -> None:
        visit, path = take.visit, take.path
        if visit is not self._control.visit:
            if self._control.take is None and visit.person is None:
                self.offer_ended(visit)
        elif not self._control.busy:
            offers = (
                ("Open its report", lambda: self.report(visit, path)),
                ("Discard…", lambda: self.discard(visit, [path])),
            )
            self._post(Message(f"The recording is saved as {path}.", offers=offers))
