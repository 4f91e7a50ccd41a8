import numpy as np
import pytest

from emg_stream.formats.columns.stream_stamps import read_stream_clock
from tests.formats.columns.senders import arrivals
from tests.formats.samples import emg, rows_of, text

STYLES = pytest.mark.parametrize("style", ["bunched", "same", "dated back"])
LINKS = pytest.mark.parametrize(
    ("packet", "delay_s"),
    [(120, 0.012), (250, 0.03), (27, 0.002), (10, 0.005), (4, 0.001), (50, 0), (1, 0.001)],
)


@STYLES
@LINKS
@pytest.mark.parametrize("stall_s", [0, 0.8])
def test_late_packets_are_no_loss(style, packet, delay_s, stall_s):
    for seed in range(3):
        _, stamps = arrivals(packet, delay_s, style, stall_s=stall_s, seed=seed)
        for nominal in (1000, None):
            clock = read_stream_clock(stamps, nominal)
            assert (clock.timing.rate_hz, clock.timing.gaps) == (pytest.approx(1000, rel=1e-3), {})
            assert clock.places(np.array([5001.0, 5018])) == pytest.approx([1000, 18_000], abs=15)


@STYLES
@LINKS
def test_a_delay_that_lasts_is_a_loss(style, packet, delay_s):
    first, second, count = 7000 // packet, 14_000 // packet, max(100 // packet, 1)
    lost = [*range(first, first + count), *range(second, second + 20 * count)]
    for seed in range(3):
        numbers, stamps = arrivals(packet, delay_s, style, seconds=25, lost=lost, seed=seed)
        true = {row + 1: step - 1 for row, step in enumerate(np.diff(numbers)) if step > 1}
        timing = read_stream_clock(stamps, 1000).timing
        assert list(timing.gaps) == list(true)
        assert list(timing.gaps.values()) == pytest.approx(list(true.values()), abs=1 + 300 * delay_s)
        assert timing.rate_hz == pytest.approx(1000, rel=1e-3)


@pytest.mark.parametrize("unit", [1, 1e3, 1e6, 1e9, 2000])
def test_exact_stamps_in_any_unit_show_a_single_lost_sample(unit):
    timing = read_stream_clock(np.delete(np.arange(9000), [4000]) * (unit / 2000) + 77 * unit, 2000).timing
    assert (timing.rate_hz, timing.gaps) == (pytest.approx(2000), {4000: 1})
    assert bool(timing.remarks) == (unit != 1)


def test_bunched_stamps_in_milliseconds():
    timing = read_stream_clock(arrivals(120, 0.012)[1] * 1000, 1000).timing
    assert (timing.rate_hz, timing.gaps) == (pytest.approx(1000, rel=1e-3), {})


@pytest.mark.parametrize("rate", [500, 962.963, 2000])
def test_a_wrong_nominal_rate_makes_no_gaps(rate):
    for stamps in (arrivals(40, 0.004, rate=rate)[1], np.arange(9000) / rate):
        timing = read_stream_clock(stamps, 1000).timing
        assert (timing.rate_hz, timing.gaps) == (pytest.approx(rate, rel=1e-3), {})


@pytest.mark.parametrize("wrong", [0, np.nan, np.inf, 1e200, 9000])
@pytest.mark.parametrize("rows", [[0], [3000], range(3000, 3100), [8999]])
def test_wrong_stamps_hide_no_gap_and_make_none(wrong, rows):
    stamps = 5000 + np.delete(np.arange(9050), range(6000, 6050)) / 1000
    stamps[rows] = wrong
    assert read_stream_clock(stamps, 1000).timing.gaps == {6000: 50}


def test_a_clock_that_is_set_back():
    clock = read_stream_clock(
        np.concatenate([100 + np.arange(9000) / 1000, 95 + np.arange(7000) / 1000]), 1000
    )
    assert (clock.timing.gaps, clock.timing.joins) == ({}, ["starts again"])
    np.testing.assert_allclose(clock.places(np.array([105.0, 96, 101])), [5000, 10_000, np.nan])


@pytest.mark.parametrize("style", ["bunched", "same"])
@pytest.mark.parametrize(("title", "scale"), [("time (s)", 1), ("time", 1), ("time", 1000)])
@pytest.mark.parametrize("packet", [8, 120])
def test_a_table_stamped_on_arrival(read, style, title, scale, packet):
    numbers, stamps = arrivals(
        packet, packet / 1e4, style, seconds=10, lost=range(4800 // packet, 5280 // packet)
    )
    (channel,) = read(text(f"{title},emg", *rows_of(stamps * scale, emg(0, len(numbers))))).channels
    assert channel.rate_hz == pytest.approx(1000, rel=1.5e-3)
    assert (np.isnan(channel.values).argmax(), channel.absent) == (4800, pytest.approx(480, abs=4))
