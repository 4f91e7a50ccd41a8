import numpy as np
import pytest
from scipy import signal

from emg_stream.dsp.spectra import amplitude_spectrum, periodogram, spectrogram, welch
from emg_stream.model.errors import InputError

RATE = 1925.926
X = np.random.default_rng(0).normal(3, 1, size=(2001, 2))


@pytest.mark.parametrize("segment", [256, 125])
def test_welch_and_spectrogram_equal_scipy(segment):
    frequencies, density = signal.welch(X, RATE, nperseg=segment, axis=0)
    found = welch(X, RATE, segment=segment)
    np.testing.assert_allclose(found.frequencies, frequencies)
    np.testing.assert_allclose(found.values, density, rtol=1e-9)
    _, times, frames = signal.spectrogram(X[:, 0], RATE, "hann", segment, segment // 2)
    moving = spectrogram(X[:, 0], RATE, segment=segment)
    np.testing.assert_allclose(moving.times, times)
    np.testing.assert_allclose(moving.values, frames.T, rtol=1e-7)


@pytest.mark.parametrize("samples", [2000, 2001])
def test_periodogram_equals_scipy(samples):
    expected = signal.periodogram(X[:samples, 0], RATE)[1]
    np.testing.assert_allclose(periodogram(X[:samples, 0], RATE).values, expected, atol=1e-14)


def test_a_sine_shows_its_amplitude():
    time = np.arange(1000) / 1000
    x = 7 + 0.5 * np.sin(2 * np.pi * 100 * time) + 0.2 * np.cos(2 * np.pi * 500 * time)
    expected = np.zeros(501)
    expected[[100, 500]] = 0.5, 0.2
    np.testing.assert_allclose(amplitude_spectrum(x, 1000).values, expected, atol=1e-12)


def test_a_gap_spoils_its_channel_or_only_its_frames():
    x = X.copy()
    x[300, 0] = np.nan
    assert np.isnan(welch(x, RATE).values).all(axis=0).tolist() == [True, False]
    assert np.flatnonzero(np.isnan(spectrogram(x, RATE).values[:, 9, 0])).tolist() == [1, 2]


def test_too_few_samples_are_refused():
    with pytest.raises(InputError, match="needs 256 samples, and x has 2"):
        welch(X.T, RATE)
