import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from emg_stream.dsp.ring import Ring
from emg_stream.dsp.simd import to_blocks


@given(st.integers(1, 20), st.integers(0, 200), st.integers(-20, 220), st.integers(0, 90))
def test_a_reader_gets_the_samples_that_are_kept_and_nan_for_the_rest(channels, written, start, count):
    ring = Ring(channels, keep=50, reserve=7)
    truth = np.arange(400.0 * channels).reshape(400, channels)
    blocks = to_blocks(truth)
    for index in range(written):
        ring.blocks[:, index % ring.capacity] = blocks[:, index]
    ring.head = written
    indices = np.arange(start, start + count)
    kept = (indices >= max(0, written - 50)) & (indices < written)
    np.testing.assert_equal(ring.read(start, start + count), np.where(kept[:, None], truth[indices], np.nan))
