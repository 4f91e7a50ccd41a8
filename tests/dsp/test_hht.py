import numpy as np
import pytest

from emg_stream.dsp.hht import hilbert_huang
from emg_stream.model.errors import InputError

RATE = 1000
TIME = np.arange(2000) / RATE
BIN_HZ = RATE / 2 / 256


def test_two_tones_are_the_peaks_of_the_marginal_spectrum():
    found = hilbert_huang(5 + np.sin(2 * np.pi * 120 * TIME) + np.sin(2 * np.pi * 25 * TIME), RATE)
    for tone, side in ((25, found.frequencies < 70), (120, found.frequencies > 70)):
        assert found.frequencies[side][found.marginal[side].argmax()] == pytest.approx(tone, abs=BIN_HZ)
    assert (found.spectrum.shape, found.modes.shape) == ((256, 256), (2000, 8))
    assert (found.spectrum.min(), found.spectrum.max()) == (0, 1)
    assert found.energy_check == "good"


def test_the_ridge_follows_a_chirp():
    found = hilbert_huang(np.sin(2 * np.pi * (20 * TIME + 25 * TIME**2)), RATE, noise=0)
    ridge = found.frequencies[found.spectrum.argmax(axis=1)]
    np.testing.assert_allclose(ridge[10:-10], (20 + 100 * found.times)[10:-10], atol=2 * BIN_HZ)


def test_instantaneous_energy_follows_the_squared_amplitude():
    found = hilbert_huang((1 + TIME) * np.sin(2 * np.pi * 61.5 * TIME), RATE, noise=0)
    relative = (found.instantaneous_energy / (1 + 2 * found.times) ** 2)[20:-20]
    assert np.ptp(relative) < 0.1 * relative.mean()


def test_the_energy_check_fails_when_the_residue_holds_the_energy():
    tone = np.sin(2 * np.pi * 50 * TIME)
    found = hilbert_huang(tone + 2 * TIME, RATE, noise=0)
    assert found.energy_error == pytest.approx(1 - tone.var() / (tone + 2 * TIME).var(), abs=0.01)
    assert found.energy_check == "poor"


def test_a_flat_signal_is_refused():
    with pytest.raises(InputError, match="flat"):
        hilbert_huang(np.ones(500), RATE)
