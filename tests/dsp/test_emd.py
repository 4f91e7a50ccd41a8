import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PyEMD import EMD
from scipy import signal

from emg_stream.dsp.emd import ceemdan, emd
from emg_stream.model.errors import InputError

TIME = np.arange(2000) / 2000


def emg(seed, samples=1000):
    shape = signal.butter(2, (30, 200), "bandpass", fs=2000, output="sos")
    return signal.sosfilt(shape, np.random.default_rng(seed).normal(size=samples))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_emd_equals_emd_signal(seed):
    np.testing.assert_allclose(emd(emg(seed), max_modes=4).modes.T, EMD()(emg(seed))[:4], atol=1e-10)


def test_emd_of_a_clipped_signal_equals_emd_signal():
    x = np.clip(np.sin(2 * np.pi * 25 * TIME + 1) + 0.3 * np.sin(2 * np.pi * 3 * TIME), -0.9, 0.9)
    np.testing.assert_allclose(emd(x).modes[:, 0], EMD()(x)[0], atol=0.01)


def test_emd_separates_two_tones_from_a_trend():
    fast, slow = np.sin(2 * np.pi * 150 * TIME), 2 * np.sin(2 * np.pi * 20 * TIME)
    modes = emd(fast + slow + 3 * TIME).modes[400:-400]
    np.testing.assert_allclose(modes[:, :2], np.column_stack([fast, slow])[400:-400], atol=0.05)


def test_ceemdan_follows_torres_step_by_step():
    x, trials, noise = emg(7, 400), 4, 0.2
    whites = np.random.default_rng(5).standard_normal((trials, len(x)))
    added = [np.vstack([white, EMD()(white)]) for white in whites]
    residue, found = x.copy(), ceemdan(x, max_modes=3, trials=trials, noise=noise, seed=5)
    for k in range(3):
        mode = np.mean([EMD()(residue + noise * residue.std() * w[k], max_imf=1)[0] for w in added], axis=0)
        np.testing.assert_allclose(found.modes[:, k], mode, atol=1e-9)
        residue -= mode


def test_ceemdan_keeps_a_burst_out_of_the_tone_that_carries_it():
    tone = np.sin(2 * np.pi * 20 * TIME)
    x = tone + 0.3 * np.sin(2 * np.pi * 300 * TIME) * (abs(TIME - 0.5) < 0.1)

    def best_match(parts):
        return max(np.corrcoef(mode, tone)[0, 1] for mode in parts.modes.T)

    assert best_match(emd(x)) < 0.92
    assert best_match(ceemdan(x, noise=0.2)) > 0.95


def test_the_seed_decides_the_result():
    first, again, other = (ceemdan(emg(0), trials=3, seed=seed).modes[:, 0] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@given(st.lists(st.integers(-4, 4), min_size=1, max_size=60), st.sampled_from([1e-9, 1, 1e9]))
def test_any_short_signal_with_plateaus_is_rebuilt(values, scale):
    x = np.array(values, float) * scale
    for parts in (emd(x), ceemdan(x, trials=3)):
        np.testing.assert_allclose(parts.modes.sum(axis=1) + parts.residue, x, atol=1e-9 * scale)
        assert parts.modes.shape[1] < 12


def test_a_trend_has_no_modes():
    assert emd(TIME**2).modes.shape == ceemdan(TIME**2).modes.shape == (2000, 0)


@pytest.mark.parametrize(
    ("x", "options", "words"),
    [
        ([1, np.nan, 2], {}, "missing samples"),
        (np.ones((9, 2)), {}, "2 channels"),
        ([], {}, "shape"),
        (TIME, {"trials": 0}, "trials"),
        (TIME, {"noise": -1}, "noise"),
        (TIME, {"max_modes": 2.5}, "max_modes"),
    ],
)
def test_bad_input_is_named(x, options, words):
    with pytest.raises(InputError, match=words):
        ceemdan(x, **options)
