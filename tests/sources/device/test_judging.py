"""What is judged from the samples themselves: their rate, and whether they are an envelope."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from emg_stream.sources.device.arrivals import measured_rate
from emg_stream.sources.device.envelope import EnvelopeWatch, is_envelope


def emg(seed, seconds=1.0):
    noise = np.random.default_rng(seed).normal(size=round(seconds * 1000))
    band = sosfilt(butter(2, [20, 300], "band", fs=1000, output="sos"), noise)
    return band / band.std()


@pytest.mark.parametrize("seed", range(5))
def test_a_backlog_jitter_and_a_stall_do_not_tilt_the_rate(seed):
    sizes = np.array([400] + [26] * 150)
    arrivals = np.cumsum(sizes) / 1925.926 + np.random.default_rng(seed).exponential(0.008, len(sizes))
    arrivals[0] += 0.05
    arrivals[-20:] = arrivals[-1] + 0.1
    assert measured_rate(sizes, np.maximum.accumulate(arrivals)) == pytest.approx(1925.926, rel=0.003)


@pytest.mark.parametrize("seed", range(5))
def test_raw_emg_on_an_offset_is_told_from_envelopes(seed):
    raw, hum = emg(seed), np.sin(2 * np.pi * 50 * np.arange(1000) / 1000)
    smooth = sosfilt(butter(1, 3.6, fs=1000, output="sos"), abs(raw) * np.linspace(20, 500, 1000)) + 150
    for values in (512 + 2 * raw, 512 + 400 * raw, 512 + raw + 60 * hum, 512 + 50 * raw, 512 + 0 * raw):
        assert not is_envelope(values.round().clip(0, 1023), 1000, counts=True)
    for values in (abs(300 * raw), smooth, 30 + raw, 0 * raw):
        assert is_envelope(values.round(), 1000, counts=True)


def test_a_channel_that_is_never_negative_is_named_once():
    watch, rows = EnvelopeWatch(["raw", "offset"], 1000, signed=True), emg(0)[:, None] + [0, 9]
    (warning,) = filter(None, [watch.check(rows) for _ in range(7)])
    assert "of offset is never negative" in warning
