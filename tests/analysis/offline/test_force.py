import numpy as np
import pytest
from scipy import optimize, stats

from emg_stream.analysis.offline.force import fit_force
from emg_stream.model.errors import InputError

RMS = np.linspace(0, 0.8, 17)
FORCE = 300 * RMS**0.7 + np.random.default_rng(0).normal(0, 8, len(RMS))


def test_both_fits_equal_scipy():
    fit, line = fit_force(RMS, FORCE), stats.linregress(RMS, FORCE)
    assert (fit.k, fit.b, fit.linear_r2) == pytest.approx((line.slope, line.intercept, line.rvalue**2))
    (a, n), _ = optimize.curve_fit(lambda x, a, n: a * x**n, RMS, FORCE, (300, 0.7))
    assert (fit.a, fit.n) == pytest.approx((a, n), rel=1e-5)
    assert fit.power_r2 == pytest.approx(1 - np.mean((a * RMS**n - FORCE) ** 2) / FORCE.var())


@pytest.mark.parametrize("scale", [1e-6, 1, 1e5])
def test_an_exact_power_law_is_recovered_in_any_unit(scale):
    rms = np.append(RMS * scale, np.nan)
    fit = fit_force(rms, 40 * rms**1.3)
    assert (fit.a, fit.n, fit.power_r2) == pytest.approx((40, 1.3, 1))


def test_negative_forces_have_a_line_but_no_power_law():
    fit = fit_force(RMS, -2 * RMS - 1)
    assert (fit.k, fit.b) == pytest.approx((-2, -1))
    assert np.isnan([fit.a, fit.n, fit.power_r2]).all()


@pytest.mark.parametrize(
    ("rms", "force", "words"),
    [
        ([1, 2, 3], [1, 2], "one length"),
        ([1, 1, 1], [1, 2, 3], "levels"),
        ([-1, 0, 1], [1, 2, 3], "negative"),
    ],
)
def test_bad_pairs_are_named(rms, force, words):
    with pytest.raises(InputError, match=words):
        fit_force(rms, force)
