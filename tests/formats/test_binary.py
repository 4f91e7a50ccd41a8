import datetime
import gzip

import numpy as np
import pytest

from emg_stream.formats import read_recording
from emg_stream.model.errors import InputError
from tests.formats import samples
from tests.formats.samples import emg, found, seconds, warned
from tests.support import ROOT


def markers(recording):
    return [(pytest.approx(event.t, abs=2e-3), event.message) for event in recording.events]


@pytest.mark.parametrize("kind", ["edf", "bdf"])
def test_edf_and_bdf(tmp_path, read, kind):
    path = samples.write_edf(tmp_path / f"a.{kind}", bdf=kind == "bdf")
    recording = read_recording(path)
    assert recording.format == kind
    assert found(recording) == [("EMG chin", 0, 1000, "mV", 2000), ("left", 2, 2000, "uV", 4000)]
    np.testing.assert_allclose(recording.channels[0].values, emg(0, 2000), atol=1e-5)
    assert markers(recording) == [(0.5, "go")]
    assert found(read(gzip.compress(path.read_bytes()))) == found(recording)
    cut = read(path.read_bytes()[:-100])
    assert len(cut.channels[0].values) == 1000
    assert warned(cut, "truncated")


def test_c3d(tmp_path, read):
    path = samples.write_c3d(tmp_path / "a.c3d").rename(tmp_path / "試行.c3d")
    recording = read_recording(path)
    assert found(recording) == [("EMG 1", 1, 1000, "V", 400), ("R soleus", 3, 1000, "V", 400)]
    np.testing.assert_allclose(recording.channels[1].values, emg(3), atol=1e-7)
    assert markers(recording) == [(0.25, "Left Foot Strike")]
    cut = read(path.read_bytes()[:-3000])
    values = cut.channels[1].values
    assert 100 < len(values) < 400
    np.testing.assert_allclose(values, emg(3)[: len(values)], atol=1e-7)
    assert warned(cut, "cut short")


def lab_recording(jitter=0.0):
    stamps = 500 + np.delete(np.arange(6000), range(2000, 2250)) / 1000
    stamps += np.random.default_rng(0).uniform(0, jitter, 575).repeat(10)
    return samples.xdf(
        ("amp", "EEG", 250, ["O1"], 500 + seconds(250), emg(2)[:, None]),
        ("arm", "EMG", 1000, ["a", "b"], stamps, np.column_stack([emg(0, 5750), emg(1, 5750)])),
        ("keys", "Markers", 0, ["key"], [501, 504], ["go", "stop"]),
    )


@pytest.mark.parametrize("jitter", [0, 0.002])
def test_xdf_with_a_gap_and_markers(read, jitter):
    recording = read(lab_recording(jitter))
    assert [entry[:4] for entry in found(recording)] == [("a", 1, 1000, "uV"), ("b", 2, 1000, "uV")]
    values = recording.channels[1].values
    np.testing.assert_array_equal(values[~np.isnan(values)], emg(1, 5750))
    missing = np.flatnonzero(np.isnan(values))
    assert missing[0] == 2000
    assert len(missing) == pytest.approx(250, abs=1000 * jitter)
    assert markers(recording) == [(1, "go"), (4, "stop")]


def test_xdf_cut_anywhere_in_a_chunk_s_head(read):
    whole = lab_recording()
    chunk = whole.index(b"\x03\x00\x02\x00\x00\x00\x04", 50_000) - 5
    for end in range(chunk + 1, chunk + 20):
        recording = read(whole[:end])
        values = recording.channels[0].values
        np.testing.assert_array_equal(values, emg(0, 5750)[: max(len(values), 1000)])
        assert warned(recording, "cut off")


def test_workbook_skips_a_sheet_of_notes_and_reads_times_of_day(tmp_path):
    start = datetime.datetime(2024, 1, 1, 10)
    rows = [[(start + datetime.timedelta(milliseconds=n)).time(), x] for n, x in enumerate(emg())]
    notes = [["Subject", "A"], ["Mass", 70]]
    path = samples.write_xlsx(
        tmp_path / "a.xlsx", notes=notes, data=[["Trial"], [], ["time", "emg (mV)"], *rows]
    )
    recording = read_recording(path)
    assert found(recording) == [("emg", 1, 1000, "mV", 400)]
    np.testing.assert_array_equal(recording.channels[0].values, emg())
    assert warned(recording, '"data"')


def test_an_old_workbook_with_times_of_day_and_a_ragged_end():
    recording = read_recording(ROOT / "tests" / "fixtures" / "made_up.xls")
    assert found(recording) == [("EMG a", 1, 1000, "mV", 120), ("EMG b", 2, 1000, "mV", 110)]
    np.testing.assert_array_equal(recording.channels[0].values, emg(0, 120))
    assert recording.format == "plain (xls)"


@pytest.mark.parametrize("far", ["XFD1048576", "BA1000000", "XFD5000"])
def test_a_workbook_with_one_far_cell_is_refused(tmp_path, far):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"] = book.active[far] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="cells in one sheet"):
        read_recording(tmp_path / "a.xlsx")
