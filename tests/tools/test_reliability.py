import pytest

from tools.reliability import retest


def test_the_worked_example():
    found = retest([(100, 110), (120, 135), (80, 84), (150, 171), (95, 90), (130, 142)])
    assert found[:2] == pytest.approx((0.914, 0.954), abs=0.0006)
    assert found[2:] == pytest.approx((6.40, 17.7), abs=0.05)
