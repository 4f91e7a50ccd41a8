import numpy as np
import pytest
from scipy import signal

from emg_stream.analysis.offline.onsets import find_bursts


@pytest.mark.parametrize("rate_hz", [1000, 1925.926])
def test_threshold_and_onset_equal_those_from_scipys_filter(rate_hz):
    x = np.random.default_rng(0).normal(size=6000) * np.where(np.arange(6000) < 4000, 1, 10)
    envelope = signal.lfilter(*signal.butter(2, 50, fs=rate_hz), abs(x))
    threshold = envelope[500:3000].mean() + 3 * envelope[500:3000].std()
    found = find_bursts(x, rate_hz, slice(500, 3000))
    assert found.threshold == pytest.approx(threshold)
    assert [burst.start for burst in found.found] == [np.flatnonzero(envelope <= threshold)[-1] + 1]
