import numpy as np
import pytest
from scipy import stats

from emg_stream.analysis.offline.mad_detector import (
    mad_threshold,
    normalised_envelope,
    rms_and_mean_frequency,
    runs_above,
    strongest,
)

RATE = 1925.926
TIME = np.arange(int(20 * RATE)) / RATE
BURSTS = [(2, 3, 1.0), (6, 6.1, 1.0), (9, 10, 0.3), (14, 15.5, 2.0)]


def bursts():
    x = np.random.default_rng(0).normal(0, 0.01, len(TIME))
    for start, end, height in BURSTS:
        x += height * np.sin(2 * np.pi * 80 * TIME) * ((start <= TIME) & (end > TIME))
    return x


def test_envelope_and_threshold_equal_numpy_and_scipy():
    x = bursts()
    envelope = normalised_envelope(x, RATE)
    plain = np.convolve(abs(x) / abs(x).max(), np.ones(200) / 200, "same")
    np.testing.assert_allclose(envelope.values[100:-100], plain[100:-100], rtol=1e-6)
    assert envelope.peak == abs(x).max()
    assert mad_threshold(plain) == pytest.approx(np.median(plain) + 6 * stats.median_abs_deviation(plain))


def test_long_bursts_are_found_and_the_strongest_kept_despite_a_gap():
    x = bursts()
    x[22000:23000] = np.nan
    envelope = normalised_envelope(x, RATE).values
    spans = runs_above(envelope, mad_threshold(envelope), RATE)
    np.testing.assert_allclose(np.array(spans) / RATE, [(2, 3), (9, 10), (14, 15.5)], atol=0.08)
    assert strongest(spans, envelope, 2) == [0, 2]
    assert strongest(spans, envelope, 5) == [0, 1, 2]


def test_a_tone_has_its_own_rms_and_frequency():
    assert rms_and_mean_frequency(np.sin(2 * np.pi * np.arange(1000) * 0.08), 1000) == pytest.approx(
        (0.5**0.5, 80)
    )


@pytest.mark.parametrize("level", [0, np.nan])
def test_a_dead_channel_has_no_repetitions(level):
    envelope = normalised_envelope(np.full(5000, level), RATE).values
    assert runs_above(envelope, mad_threshold(envelope), RATE) == []
