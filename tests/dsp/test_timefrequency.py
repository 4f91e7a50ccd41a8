import numpy as np
import pytest
from scipy import ndimage, signal

from emg_stream.dsp.timefrequency import instantaneous_mean_frequency

BAND = (20, 450)
TIME = np.arange(2000) / 2000


def test_imnf_equals_its_definition_written_with_scipy():
    x = np.random.default_rng(0).normal(size=2000).cumsum() * (1 + TIME)
    frequencies, _, power = signal.spectrogram(x, 2000, "hann", 256, 128)
    inside = (frequencies >= 20) & (frequencies <= 450)
    power = ndimage.gaussian_filter(power, (1.5, 1.0))[inside]
    expected = np.average(frequencies[inside] @ power / power.sum(axis=0), weights=power.sum(axis=0))
    assert instantaneous_mean_frequency(x[:, None], 2000, BAND) == pytest.approx([expected])


def test_imnf_of_a_chirp_is_its_middle_and_of_no_signal_nan():
    chirp = signal.chirp(TIME, 100, 1, 200)
    x = np.column_stack([chirp, np.ones(2000), np.where(TIME == 0.5, np.nan, chirp)])
    np.testing.assert_allclose(instantaneous_mean_frequency(x, 2000, BAND), [148, np.nan, np.nan], atol=1)
    assert np.isnan(instantaneous_mean_frequency(x[:255], 2000, BAND)).all()
