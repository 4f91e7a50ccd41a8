import runpy

import pytest

from tests.support import ROOT

TOOL = runpy.run_path(str(ROOT / "tools" / "soak.py"))
GOOD = {"failures": 0, "samples": 9, "samples_recorded": 9, "stamp_error_ms": 1.9}
GOOD |= {"first_yardstick_us": 50, "last_yardstick_us": 50} | {
    f"{when}_{key}": value
    for when, value in (("first", 100), ("last", 109))
    for key in ("memory_mb", "cpu_us_per_frame")
}


def test_a_short_soak_records_every_sample_with_true_stamps():
    figures = TOOL["soak"](0.03, 2, -100)
    assert figures["samples_recorded"] == figures["samples"] == 208_000
    assert figures["failures"] == 0
    assert 0.1 < figures["stamp_error_ms"] < 2


@pytest.mark.parametrize(
    "worse",
    [
        {"failures": 1},
        {"samples_recorded": 8},
        {"stamp_error_ms": 2.1},
        {"last_memory_mb": 111},
        {"last_cpu_us_per_frame": 111},
        {"last_yardstick_us": 49},
    ],
)
def test_each_target_can_be_missed(worse):
    assert (len(TOOL["misses"](GOOD)), len(TOOL["misses"](GOOD | worse))) == (0, 1)


def test_a_machine_that_slows_down_is_no_miss():
    assert not TOOL["misses"](GOOD | {"last_cpu_us_per_frame": 120, "last_yardstick_us": 60})
