"""A long pause among channels that cannot share a time axis."""

import tracemalloc

import numpy as np
import pytest

from emg_stream.formats import limits, read_recording
from emg_stream.formats.columns.gaps import share_axis, with_gaps
from emg_stream.formats.survey import Column, Survey
from tests.formats import samples
from tests.formats.binary_samples import counts, noise, write_smr
from tests.formats.edf.test_reader import RECORDS, edf
from tests.formats.samples import warned

RATES = (2000, 1000)


def stamps(rate, pause_s):
    return np.arange(rate) / rate + pause_s * (np.arange(rate) >= rate // 2)


def as_csv(path, pause_s):
    columns = [each for rate in RATES for each in (stamps(rate, pause_s), noise(1, rate)[0])]
    rows = [",".join(f"{each[n]:.6f}" if n < len(each) else "" for each in columns) for n in range(RATES[0])]
    path.write_text("\n".join(["X [s],EMG 1 (mV),X [s],EMG 2 (mV)", *rows]))


def as_xdf(path, pause_s):
    streams = [(f"s{r}", "EMG", r, [f"EMG {r}"], stamps(r, pause_s), noise(1, r).T) for r in RATES]
    path.write_bytes(samples.xdf(*streams))


def as_edf(path, pause_s):
    # Its rates are half of the others'.
    path.write_bytes(edf([n + 2 * pause_s * (n > 5) for n in range(RECORDS)], slow=True))


def as_spike2(path, pause_s):
    parts = [(0, counts()[0, :1000]), (100_000 * pause_s, counts()[0, 1000:2000])]
    write_smr(path, [(f"EMG {rate}", "mV", 100_000 // rate, parts) for rate in RATES])


@pytest.mark.parametrize("write", [as_csv, as_xdf, as_edf, as_spike2])
def test_a_tiny_file_keeps_a_break_and_gets_no_memory_for_hours(tmp_path, write):
    write(path := tmp_path / "file", 600)
    recording = read_recording(path)
    assert len({channel.rate_hz for channel in recording.channels}) == 2
    assert all(len(channel.values) / channel.rate_hz > 600 for channel in recording.channels)
    assert not warned(recording, "shortened")

    write(path, 20_000)
    tracemalloc.start()
    try:
        recording = read_recording(path)
        recording.signals()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 50 * 2**20
    assert warned(recording, "pauses were shortened", "--channels")


def filled(columns):
    share_axis(survey := Survey("any", columns), columns)
    return not survey.warnings


def column(cut=0, rate_hz=1000.0):
    return Column("a", 0, rate_hz=rate_hz, values=np.ones(100), cuts=((50, cut),) if cut else ())


def test_the_channels_that_would_be_padded_to_a_paused_one_count_too():
    assert filled([column(10**6), column()])
    assert not filled([column(10**6), *(column() for _ in range(100))])


def test_the_limit_on_samples_holds_over_all_channels(monkeypatch):
    monkeypatch.setattr(limits, "SAMPLES", 1000)
    assert filled([column(500), column(250, 500.0)])
    assert not filled([column(600), column(300, 500.0)])


def test_gaps_go_where_numpy_inserts_them():
    values = np.arange(9.0)
    expected = np.insert(values, [0, 0, 4, 5, 5, 5, 8], np.nan)
    np.testing.assert_array_equal(with_gaps(values, {5: 3, 0: 2, 8: 1, 4: 1, 9: 7}), expected)
