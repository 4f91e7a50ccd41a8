"""A heartbeat is taken out of the spectra where there is one, and nothing else is touched."""

import numpy as np
import pytest

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.formats import read_recording
from emg_stream.model.results import Fast
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import StreamInfo
from tests.support import shared_recording
from tools.scoring import heartbeat, truth
from tools.scoring.live import follow

RATE = 1000.0
OFF = AnalysisSettings(heartbeat="off")


def announced(run):
    return [event.t for event in run.events if event.kind == "heartbeat"]


def with_heart():
    x = truth.trials(1, 40.0, RATE, 0)[0].x
    return x + x.std() * heartbeat.beats("Mexican hat", (1, 1), len(x), RATE, np.random.default_rng(0))


@pytest.mark.slow
@pytest.mark.parametrize("rate", [1000.0, 1925.926])
def test_a_growing_quickening_heartbeat_moves_neither_mdf_nor_level_and_hides_no_fall(rate):
    for trial in heartbeat.trials(rate, 7):
        assert trial.mdf_error < 0.05
        assert (trial.false_alarm, trial.found) == (False, True)


def test_it_is_announced_once_and_can_be_switched_off():
    (removed,), (left,) = (follow([with_heart()], RATE, settings=each) for each in (None, OFF))
    assert (len(announced(removed)), announced(left)) == (1, [])
    assert announced(removed)[0] < 8
    assert np.mean(left.during("mdf", 10)) < 0.7 * np.mean(removed.during("mdf", 10))


def test_work_without_a_heartbeat_is_not_changed_at_all():
    signals = [trial.x for trial in truth.trials(16, 60.0, RATE, 3)]
    for auto, off in zip(follow(signals, RATE), follow(signals, RATE, settings=OFF), strict=True):
        np.testing.assert_array_equal(auto.values["mdf"], off.values["mdf"])


def test_the_fast_lane_is_neither_delayed_nor_changed():
    def fast(settings):
        results = Analyzer(StreamInfo(RATE, ("a",), "mV"), settings).push(with_heart()[:, None])
        return np.concatenate([each.values for each in results if isinstance(each, Fast)])

    np.testing.assert_array_equal(fast(AnalysisSettings()), fast(OFF))


def test_the_real_heartbeat_on_a_trunk_is_found():
    signal = read_recording(shared_recording("fatigue/trunk_ecg_hum.csv.gz")).signals()[0]
    runs = follow(list(signal.data.T), signal.info.rate_hz, signal.info.unit)
    assert sum(any(t < 6 for t in announced(run)) for run in runs) == 2
