"""Makes a recording's report in a process of its own, so that a live run keeps the GIL to itself."""

import json
import sys
from pathlib import Path

from PyQt6.QtCore import QObject, QProcess, pyqtSignal

from emg_stream.dashboard.state.worker import explained
from emg_stream.model.errors import EmgStreamError


class Reporter(QObject):
    made = pyqtSignal(Path)
    failed = pyqtSignal(EmgStreamError)

    def make(self, recording: Path, out: Path) -> None:
        process = QProcess(self)
        process.finished.connect(lambda: self._finish(process, recording))

        def check_start(error: QProcess.ProcessError) -> None:
            if error is QProcess.ProcessError.FailedToStart:
                self._finish(process, recording)

        process.errorOccurred.connect(check_start)
        # With -P, Python does not import a file from the working folder in place of a real module.
        process.start(sys.executable, ["-P", "-m", __name__, str(recording), str(out)])

    def close(self) -> None:
        for process in self.findChildren(QProcess):
            process.blockSignals(True)
            process.kill()
            process.waitForFinished(1000)

    def _finish(self, process: QProcess, recording: Path) -> None:
        process.deleteLater()
        try:
            outcome = json.loads(process.readAllStandardOutput().data().splitlines()[-1])
        except (IndexError, ValueError):
            outcome = {"error": f"Run `emg-stream analyze` on {recording} to see why."}
        if "report" in outcome:
            self.made.emit(Path(outcome["report"]))
        else:
            self.failed.emit(
                EmgStreamError(f"The recording is kept, but it has no report. {outcome['error']}")
            )


def _main(recording: str, out: str) -> None:
    from emg_stream.model.settings import Settings
    from emg_stream.report.batch import analyze_file

    try:
        outcome = {"report": str(analyze_file(Path(recording), Path(out), Settings()))}
    except Exception as error:
        outcome = {"error": str(explained(error))}
    print(json.dumps(outcome))


if __name__ == "__main__":
    _main(*sys.argv[1:])
