import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.dashboard.state.history import MOST_MARKS, History
from emg_stream.dashboard.state.series import Binned
from emg_stream.dsp.raster import paint_envelopes, paint_signals
from emg_stream.dsp.tape import Tape
from emg_stream.model.results import GAP, MARKER, Event
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import StreamInfo


def empty_history():
    return History(Analyzer(StreamInfo(1000.0, ("a",), "mV"), AnalysisSettings()).start)


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 30)), min_size=1, max_size=8))
def test_a_tape_holds_the_newest_rows_and_nan_for_skipped_ones(writes):
    tape, whole = Tape(20, 1), [np.nan] * 25
    for skipped, count in writes:
        rows = np.arange(count) + len(whole) * 1.0
        whole += [np.nan] * skipped + list(rows)
        tape.write(len(whole) - 25, rows[:, None])
    expected = [np.nan] * 5 + whole[-20:] + [np.nan] * 2
    np.testing.assert_array_equal(tape.read(tape.end - 25, tape.end + 2)[:, 0], expected)


def test_two_hours_become_few_true_means():
    values = np.random.default_rng(0).normal(70, 5, 28_800)
    values[::7], values[1280:1408] = np.nan, np.nan
    binned = Binned(300, 0.25, (1,))
    for step, value in enumerate(values):
        binned.add(step * 0.25, np.array([value]))
    expected = np.ma.masked_invalid(values).reshape(-1, 128).mean(axis=1).filled(np.nan)
    np.testing.assert_allclose(binned.means(0), expected, rtol=1e-5)
    np.testing.assert_allclose(binned.times, (0.25 * np.arange(28_800)).reshape(-1, 128).mean(axis=1))


def test_marks_stay_few_and_no_gap_is_forgotten():
    history, times = empty_history(), np.cumsum(np.random.default_rng(0).uniform(1, 9, 500))
    history.take(Event(t, kind, "", {"duration": 0.5}) for t in times for kind in (GAP, MARKER))
    assert len(history.marks) == len(history.gaps) == MOST_MARKS
    assert history.marks[-1].t == times[-1]
    assert all(any(start <= t and t + 0.5 <= end for start, end in history.gaps) for t in times)


def test_overlapping_reads_give_each_bucket_s_extremes():
    history, x = empty_history(), np.random.default_rng(0).normal(size=(3000, 1))
    for head in range(97, 3001, 97):
        history.take_samples(head, x[max(0, head - 150) : head])
    buckets = x[: history.highs.end * history.bucket].reshape(-1, history.bucket)
    np.testing.assert_allclose(history.highs.read(0, len(buckets))[:, 0], buckets.max(axis=1), rtol=1e-6)
    np.testing.assert_allclose(history.lows.read(0, len(buckets))[:, 0], buckets.min(axis=1), rtol=1e-6)


def test_a_single_spike_is_painted_and_a_gap_is_not():
    values, pixels = np.zeros((100, 1)), np.zeros((44, 10), np.uint32)
    values[37], values[60:70] = 0.5, np.nan
    ground = np.zeros((1, 10), np.uint32)
    paint_signals(pixels, np.array([0, 44]), ground, values, values, np.arange(0, 101, 10), 1)
    assert pixels.sum(axis=0).tolist() == [1, 1, 1, 11, 1, 1, 0, 1, 1, 1]
    assert np.flatnonzero(pixels[:, 3]).tolist() == list(range(12, 23))


def test_the_envelope_lies_at_its_value():
    pixels = np.zeros((44, 10), np.uint32)
    paint_envelopes(pixels, np.array([0, 44]), np.full((12, 1), 0.33), np.arange(11.0), 2.0, 0xFF)
    blue = pixels[:, 5] & 0xFF
    assert blue.sum() / 255 == pytest.approx(2, abs=0.05)
    assert np.average(np.arange(44) + 0.5, weights=blue) == pytest.approx(22 - 20 * 0.33, abs=0.05)
