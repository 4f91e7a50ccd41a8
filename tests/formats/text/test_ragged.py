"""Tables whose rows change in width, whose headers are in a local style, or that share a workbook."""

import zipfile
from datetime import datetime

import numpy as np
import pytest

from emg_stream.formats import read_recording
from emg_stream.model.errors import InputError
from tests.formats import samples
from tests.formats.samples import emg, found, rows_of, seconds, text, warned

ROWS = 6000
LINES = rows_of(seconds(1000, ROWS), emg(0, ROWS), emg(1, ROWS))


def assert_whole(recording):
    assert [(c.name, c.rate_hz) for c in recording.channels] == [("a", 1000), ("b", 1000)]
    np.testing.assert_array_equal(recording.channels[1].values, emg(1, ROWS))


@pytest.mark.parametrize("start", [1, 5, 20, 60, 95, 2500, 5998])
@pytest.mark.parametrize("cell", [",0", ",go", ",0,1.5"])
def test_columns_that_start_late(read, start, cell):
    assert_whole(read(text("time,a,b", *LINES[:start], *(line + cell for line in LINES[start:]))))


@pytest.mark.parametrize("rows", [[3], [50, 3000, 5999], range(1000, 1500), range(0, ROWS, 700)])
@pytest.mark.parametrize("cell", [",2", ",lift"])
@pytest.mark.parametrize("header", ["time,a,b", "time,a,b,marker"])
def test_a_marker_cell_on_some_rows_only(read, rows, cell, header):
    assert_whole(read(text(header, *(line + cell * (n in rows) for n, line in enumerate(LINES)))))


def test_whole_numbers_gain_a_column(read):
    counts = (emg(0, ROWS) * 1000).astype(int)
    lines = (f"{n},{value}{',0' * (n > 2000)}" for n, value in enumerate(counts))
    recording = read(text("time (ms),a", *lines))
    np.testing.assert_array_equal(recording.channels[0].values, counts)
    assert warned(recording, "more cells", "2,001")


@pytest.mark.parametrize("spoil", [lambda line: line + LINES[0], lambda line: ",".join(line.rsplit(".", 1))])
def test_a_row_whose_cells_have_moved_is_a_gap(read, spoil):
    recording = read(text("time,a,b", *LINES[:3000], spoil(LINES[3000]), *LINES[3001:]))
    assert np.flatnonzero(np.isnan(recording.channels[1].values)).tolist() == [3000]


@pytest.mark.parametrize("message", ["Error,link lost,retrying", "Warning,low battery,sensor 2,go on"])
def test_a_message_among_the_rows_does_not_end_the_table(read, message):
    recording = read(text("time,a,b", *LINES[:3000], message, *LINES[3000:]))
    assert_whole(recording)
    assert warned(recording, "skipped")


@pytest.mark.parametrize("separator", ["\t", ";"])
@pytest.mark.parametrize("mark", [".", ","])
@pytest.mark.parametrize(
    "titles", ["Time(s):|L.Vast. Lat.(µV):|R.ImuX(g):", "Time (s) :|L.Vast. Lat. [uV] :|Acc"]
)
def test_titles_that_end_in_colons(read, separator, mark, titles):
    lines = (line.replace(",", separator).replace(".", mark) for line in LINES[:400])
    recording = read(text("trial", "Date:\t1 May", "", titles.replace("|", separator), *lines))
    assert found(recording) == [("L.Vast. Lat.", 1, 1000, "uV", 400)]


@pytest.mark.parametrize(
    ("line", "rate"),
    [
        ("Sampling rate: 1.925,926 Hz", 1925.926),
        ("Sampling rate: 1,925.926 Hz", 1925.926),
        ("Sampling rate: 1925,926 Hz", 1925.926),
        ("Abtastrate: 2.048 Hz", 2048),
        ("Sample rate (Hz): 1,024", 1024),
        ("Fréquence d'échantillonnage : 2\u202f000 Hz", 2000),
        ("Frecuencia de muestreo: 1'000 Hz", 1000),
        ("Sample rate: 2,048 kHz", 2048),
    ],
)
def test_rates_in_a_local_style(read, line, rate):
    assert read(text(line, "a\tb", *rows_of(emg(), emg(1), separator="\t"))).channels[0].rate_hz == rate


@pytest.mark.parametrize("line", ["Sampling interval: 0.00052", "Sampling rate: 1.93 kHz"])
def test_a_time_column_is_more_exact_than_a_rounded_header(read, line):
    recording = read(text(line, "time,emg", *rows_of(seconds(26 / 0.0135), emg())))
    assert recording.channels[0].rate_hz == pytest.approx(26 / 0.0135, rel=1e-5)


def test_a_pause_of_an_hour_keeps_its_length(read):
    stamps = seconds(1000) + 3600 * (np.arange(400) >= 200)
    (signal,) = read(text("time,emg", *rows_of(stamps, emg()))).signals()
    assert (len(signal.data), signal.samples) == (60_400, 3_600_400)


@pytest.mark.parametrize(
    ("date", "started"),
    [
        ("25/02/2025 16:22:08", datetime(2025, 2, 25, 16, 22, 8)),
        ("2/25/2025 4:22:08 PM", datetime(2025, 2, 25, 16, 22, 8)),
        ("05.02.2025 16:22:08", datetime(2025, 2, 5, 16, 22, 8)),
        ("05/02/2025 16:22:08", None),
    ],
)
def test_a_date_is_kept_only_if_it_is_certain(read, date, started):
    recording = read(samples.discover().replace("05/02/2025 16:22:08", date))
    assert (recording.started, recording.sampled_together) == (started, False)


def table(titles, *columns):
    return [titles, *np.column_stack(columns).tolist()]


RAW = table(["time", "a", "b"], seconds(1000, 600), emg(0, 600), emg(1, 600))
OTHER_SHEETS = {
    "results": table(["Weight", "Peak EMG (mV)"], 70 + emg(2, 120), 1 + 9 * emg(3, 120)),
    "windows": table(["time (s)", "biceps", "MDF"], seconds(10, 900), 1 + emg(2, 900), 90 + emg(3, 900)),
    "rectified": table(["time", "EMG a"], seconds(1000, 600), np.abs(emg(0, 600))),
    "along the rows": [emg(0, 300).tolist()] * 2,
}


@pytest.mark.parametrize("other", OTHER_SHEETS)
def test_the_sheet_of_samples_is_found(tmp_path, other):
    path = samples.write_xlsx(tmp_path / "a.xlsx", Sheet1=OTHER_SHEETS[other], Sheet2=RAW, Sheet3=RAW)
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.channels[1].values, emg(1, 600))
    assert warned(recording, '"Sheet2"')
    assert len(read_recording(path, channels=["b"]).channels) == 1


@pytest.mark.parametrize("titles", [0, 60, 300])
def test_a_sheet_with_a_long_header_and_text_among_its_numbers(tmp_path, titles):
    rows = table(["time", "a", "b"], seconds(1000, 4600), emg(0, 4600), emg(1, 4600))
    rows[200][1], rows[4500][1] = "oops", None
    recording = read_recording(samples.write_xlsx(tmp_path / "a.xlsx", data=[["note"]] * titles + rows))
    assert np.flatnonzero(np.isnan(recording.channels[0].values)).tolist() == [199, 4499]
    np.testing.assert_array_equal(recording.channels[1].values, emg(1, 4600))


def test_a_damaged_sheet_spoils_no_other(tmp_path, read):
    path = samples.write_xlsx(tmp_path / "a.xlsx", notes=OTHER_SHEETS["results"], data=RAW)

    def spoiled(number):
        with zipfile.ZipFile(path) as archive:
            at = archive.getinfo(f"xl/worksheets/sheet{number}.xml").header_offset + 400
        return path.read_bytes()[:at] + bytes(50) + path.read_bytes()[at + 50 :]

    assert warned(read(spoiled(1)), "1 damaged sheet")
    assert len(read(spoiled(1)).channels[0].values) == 600
    with pytest.raises(InputError, match="a sheet is damaged"):
        read(spoiled(2))
