import numpy as np
import pytest

from emg_stream.formats.columns.timing import read_clock
from emg_stream.model.errors import InputError
from tests.formats.samples import emg, rows_of, text, warned

N = np.arange(6000)


@pytest.fixture
def timed(read):
    def timed(stamps, title="time", style=".6f", **options):
        cells = [format(stamp, style) for stamp in stamps]
        return read(text(f"{title},emg", *rows_of(cells, emg(0, len(cells)))), **options)

    return timed


@pytest.mark.parametrize("style", [".3f", ".4f", ".6f", ".6g"])
@pytest.mark.parametrize(
    "rate", [200, 512, 700, 950, 990, 1000, 1024, 1111.111, 1259.259, 1925.926, 2000, 4370.37]
)
@pytest.mark.slow
def test_rounded_stamps_give_the_rate_and_no_gap(timed, rate, style):
    (channel,) = timed(98 + N / rate, style=style).channels
    assert channel.rate_hz == pytest.approx(rate, rel=1e-3 if style in (".3f", ".6g") else 1e-4)
    assert len(channel.values) == len(N)


@pytest.mark.parametrize("rate", [1111.111, 1259.259, 2148.148])
@pytest.mark.parametrize("end", [100.2, 101, 130])
def test_stamps_that_lose_a_digit_on_the_way(rate, end):
    exact = np.arange(end * rate) / rate
    timing = read_clock(np.where(exact < 100, exact.round(4), exact.round(3)), 1.0)
    assert (timing.rate_hz, timing.gaps) == (pytest.approx(rate, rel=2e-5), {})


@pytest.mark.parametrize("rate", [1000, 1925.926])
@pytest.mark.parametrize(
    "lost", [[3000], [5, 6, 7], range(1000, 3000), range(7, 6000, 100), [10, 12, 5000, 5001]]
)
def test_missing_rows_are_gaps(timed, rate, lost):
    if rate == 1000 and len(lost) == 60:
        lost = sorted(np.random.default_rng(0).choice(N[1:-1], 120, replace=False))
    (channel,) = timed(np.delete(N, lost) / rate).channels
    assert channel.rate_hz == pytest.approx(rate, rel=1e-4)
    assert np.flatnonzero(np.isnan(channel.values)).tolist() == list(lost)
    assert channel.absent == len(lost)


@pytest.mark.parametrize(
    ("title", "stamps", "rate"),
    [
        ("time (ms)", N, 1000),
        ("time_ms", N / 2, 2000),
        ("millis", 2 * N, 500),
        ("micros", 500 * N, 2000),
        ("timestamp", 1.7e12 + N, 1000),
        ("timestamp", 1.7e9 + N / 1000, 1000),
        ("time", 5 * N, 200),
        ("t", N / 1000 - 2, 1000),
    ],
)
def test_units_of_time(timed, title, stamps, rate):
    assert timed(stamps, title).channels[0].rate_hz == rate


@pytest.mark.parametrize(
    ("title", "stamps"),
    [
        ("time (s)", N),
        ("time", N + 1),
        ("time (s)", N / 2),
        ("time (ms)", N / 2000),
        ("time (samples)", N),
        ("time", np.round(N / 1000, 1)),
        ("time", np.full(6000, 1.58461e12)),
        ("time", N[::-1] / 1000),
        ("time", np.concatenate([N[:3000] / 1000, 3 + N[:3000] / 1300])),
    ],
)
def test_an_untrustworthy_clock_asks_for_the_rate(timed, title, stamps):
    recording = timed(stamps, title)
    with pytest.raises(InputError, match="--rate"):
        recording.signals()
    given = timed(stamps, title, rate_hz=1000)
    assert given.signals()[0].data.shape == (6000, 1)
    assert given.warnings == ()


def test_arrival_stamps_keep_a_loss_and_not_a_stall(timed):
    rows = np.arange(20_000)
    stamps = (rows // 4 * 4) / 1000 + np.random.default_rng(0).uniform(0, 0.003, 5000).repeat(4)
    stamps[5000:5300] = stamps[5300]
    stamps[12_000:] += 0.5
    recording = timed(stamps)
    (channel,) = recording.channels
    assert channel.rate_hz == pytest.approx(1000, rel=1e-3)
    assert channel.absent == pytest.approx(500, abs=5)
    assert np.isnan(channel.values).argmax() == 12_000
    assert warned(recording, "uneven")


@pytest.mark.parametrize("wrong", [0, 77, np.nan])
def test_one_wrong_stamp_changes_nothing(timed, wrong):
    (channel,) = timed(np.where(N == 2500, wrong, N / 2000)).channels
    assert (channel.rate_hz, len(channel.values)) == (2000, 6000)


def test_a_clock_that_starts_again_is_told(timed):
    recording = timed(N % 3000 / 1000)
    assert (recording.channels[0].rate_hz, len(recording.channels[0].values)) == (1000, 6000)
    assert warned(recording, "starts again", "3,001")


def test_a_jump_of_years_fills_no_memory(timed):
    recording = timed(N / 1000 + 1e8 * (N > 3000))
    assert len(recording.channels[0].values) == 6000
    assert warned(recording, "jumps")


def test_a_header_that_the_time_column_contradicts(read):
    recording = read(text("Sampling rate: 2000 Hz", "time (s),emg", *rows_of(N / 1000, emg(0, 6000))))
    assert recording.channels[0].rate_hz == 1000
    assert warned(recording, "2000 Hz", "1000 Hz", "--rate")
