import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from emg_stream.analysis.grid.global_values import global_parameters
from emg_stream.analysis.lanes.envelopes import GridEnvelopes, zero_phase_envelopes
from emg_stream.model.catalog import GLOBAL_COLUMNS

RATE = 2048.0
SOS = signal.butter(2, 5, fs=RATE, output="sos")


def grid(samples=6000, channels=16):
    x = np.random.default_rng(0).normal(size=(samples, channels))
    x[100:900, 3] = np.nan
    return x * (2 + np.sin(np.arange(samples) / 300))[:, None]


def levels(x):
    return np.column_stack([np.nanmean(abs(x), 1), np.nanmean(x**2, 1) ** 0.5, np.nanmedian(abs(x), 1)])


def test_causal_envelopes_equal_scipy():
    plain = levels(grid())
    expected, _ = signal.sosfilt(SOS, plain, axis=0, zi=signal.sosfilt_zi(SOS)[..., None] * plain[0])
    np.testing.assert_allclose(GridEnvelopes(RATE).push(grid()), expected, rtol=1e-9)


def test_zero_phase_envelopes_equal_scipy():
    expected = signal.sosfiltfilt(SOS, levels(grid()), axis=0, padtype=None)
    np.testing.assert_allclose(zero_phase_envelopes(grid(), RATE), expected, rtol=1e-9)


@given(st.lists(st.integers(0, 1500), max_size=8))
def test_any_chunking_gives_the_same_and_a_gap_stays_a_gap(cuts):
    x = grid(1500)
    x[700:720] = np.nan
    envelopes = GridEnvelopes(RATE)
    chunked = np.vstack([envelopes.push(part) for part in np.split(x, sorted(cuts))])
    np.testing.assert_array_equal(chunked, GridEnvelopes(RATE).push(x))
    assert np.flatnonzero(np.isnan(chunked).any(axis=1)).tolist() == list(range(700, 720))


def test_global_parameters_leave_out_bad_channels():
    square = np.tile([1.0, -1.0], 500)[:, None] * [1, 3, 100]
    values = {"mdf": np.array([60, 80, 400.0]), "mnf": np.array([70, np.nan, 400])}
    found = global_parameters(square, values, np.array([True, True, False]))
    assert list(found) == [column.key for column in GLOBAL_COLUMNS]
    assert list(found.values()) == pytest.approx([2, 2, 2000, 70, 70, np.log(2) / np.log(6)])
    assert np.isnan(list(global_parameters(square, values, np.zeros(3, bool)).values())).all()
