import numpy as np
import pytest
from scipy import signal

from emg_stream.dsp.filters import bandpass, notch


@pytest.mark.parametrize("rate", [250.0, 1000.0, 1925.926, 20_000.0])
@pytest.mark.parametrize("band", [(20.0, 110.0), (5.0, 100.0), (80.0, 90.0)])
def test_designs_equal_scipys(rate, band):
    expected = signal.sosfreqz(signal.butter(4, band, "bandpass", output="sos", fs=rate), 4096)[1]
    np.testing.assert_allclose(signal.sosfreqz(bandpass(band, rate), 4096)[1], expected, atol=1e-8)
    np.testing.assert_allclose(notch(60, 2, rate), np.concatenate(signal.iirnotch(60, 30, fs=rate)))
