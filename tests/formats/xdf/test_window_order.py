"""The slow lane has its own thread, so a window can reach the file before the samples under it."""

from dataclasses import replace

import numpy as np
import pytest

from emg_stream import read_recording
from emg_stream.analysis.analyzer import Analyzer
from emg_stream.model.results import Raw, Slow
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import StreamInfo
from tests.outputs.recordings import CLOCK, RATE, noise, write_recording

PIECE, HOUR = 500, 3_600_123


def pieces_of_a_run(gap):
    """Return the start, and each piece of signal with the windows that end in it."""
    analyzer = Analyzer(StreamInfo(RATE, ("a", "b"), "mV", "test"), AnalysisSettings())
    pieces = []

    def push(data, lost=False):
        first = analyzer.fast.raw.head
        windows = [each for each in analyzer.push(data) if isinstance(each, Slow)]
        pieces.append((Raw(first, data, CLOCK + (first + len(data)) / RATE, lost), windows))

    for data in noise(6 * PIECE).reshape(-1, PIECE, 2):
        push(data)
    if gap:
        push(np.full((analyzer.settling, 2), np.nan), lost=True)
        analyzer.skip(gap - analyzer.settling)
        push(np.empty((0, 2)), lost=True)
    for data in noise(4 * PIECE).reshape(-1, PIECE, 2):
        push(data)
    return replace(analyzer.start, stamp_of=lambda t: CLOCK + t), pieces


@pytest.mark.parametrize("gap", [0, HOUR], ids=["no gap", "long gap"])
@pytest.mark.parametrize(
    "first_piece", [0, 2, 3], ids=["whole run", "from the first window", "from later on"]
)
def test_a_window_written_before_its_samples_is_read(tmp_path, gap, first_piece):
    start, pieces = pieces_of_a_run(gap)
    pieces = pieces[first_piece:]
    writes = [[start], *([each] for raw, windows in pieces for each in (*windows, raw))]
    shown = read_recording(write_recording(tmp_path / "a.xdf", writes)).shown()

    expected = [window for _, windows in pieces for window in windows]
    assert (shown.t + first_piece * PIECE / RATE).tolist() == pytest.approx([w.t for w in expected], abs=1e-6)
    np.testing.assert_array_equal(shown.values["mdf"], [window.values["mdf"] for window in expected])


def test_a_window_whose_samples_never_reached_the_file_is_left_out(tmp_path):
    start, (*pieces, (last, too_late)) = pieces_of_a_run(HOUR)
    writes = [[start], *([raw, *windows] for raw, windows in pieces), too_late]
    shown = read_recording(write_recording(tmp_path / "a.xdf", writes)).shown()
    assert too_late
    assert last.start / RATE - 0.256 < shown.t[-1] <= last.start / RATE
