import numpy as np
import pytest
from scipy import signal

from emg_stream.dsp.ring import Ring
from emg_stream.dsp.simd import to_blocks
from emg_stream.dsp.welch import SegmentSpectra


@pytest.mark.parametrize("length", [16, 32, 256, 2048])
@pytest.mark.parametrize("first_bin", [1, 2, 5])
def test_segments_on_an_offset_and_across_the_rings_end_equal_scipys(length, first_bin):
    x = np.random.default_rng(length).normal(1000, 1, (2 * length, 8))
    x[:, 0] = 1000.1
    ring, start = Ring(8, 2 * length, 0), length + 3
    ring.blocks[:] = to_blocks(np.roll(x, start, axis=0))
    spectra = SegmentSpectra(length, length, (first_bin, length))
    powers = spectra.new_powers(8, 3)
    spectra.fill(powers, ring, start + len(x))
    expected = signal.spectrogram(x.T, length, "hann", length, length // 2)[2][:, first_bin:-1]
    np.testing.assert_allclose(powers[0], expected.T, rtol=1e-8, atol=1e-20)
