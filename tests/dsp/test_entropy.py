import numpy as np
import pytest

from emg_stream.dsp.entropy import permutation_entropy


@pytest.mark.parametrize(("order", "delay"), [(3, 1), (2, 1), (4, 2), (6, 1)])
@pytest.mark.slow
def test_equals_antropy(order, delay):
    antropy = pytest.importorskip("antropy")
    x = np.random.default_rng(0).normal(size=(2000, 2))
    x[:, 1] = x[:, 1].cumsum()
    expected = [antropy.perm_entropy(column, order, delay, normalize=True) for column in x.T]
    np.testing.assert_allclose(permutation_entropy(x, order, delay), expected, rtol=1e-12)


def test_the_example_of_bandt_and_pompe():
    x = np.array([[4.0, 7, 9, 10, 6, 11, 3]]).T
    assert permutation_entropy(x) * np.log2(6) == pytest.approx([1.522], abs=1e-3)


def test_equal_samples_rank_in_the_order_they_came():
    stairs = np.repeat(np.arange(20.0), 2)[:, None]
    assert permutation_entropy(stairs) == [0]


def test_a_gap_or_too_few_samples_give_nan():
    x = np.random.default_rng(1).normal(size=(100, 2))
    x[50, 0] = np.nan
    assert np.isnan(permutation_entropy(x)).tolist() == [True, False]
    assert np.isnan(permutation_entropy(x[:2])).all()
