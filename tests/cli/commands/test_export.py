"""`export`, read back with other libraries and with our own reader."""

import csv
import re
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

import edfio
import numpy as np
import pytest

from emg_stream import read_recording
from emg_stream.cli.commands.export import export
from emg_stream.formats.edf.writer import write_bdf
from emg_stream.formats.text.writer import write_csv
from emg_stream.model.errors import InputError
from emg_stream.model.recording import Signal
from emg_stream.model.results import Event
from emg_stream.model.stream import StreamInfo
from emg_stream.model.time_axis import TimeAxis
from tests.formats.binary_samples import write_poly5
from tests.outputs.recordings import batches, noise, write_recording
from tests.support import assert_refused, cli

RATE = 26 / 0.0135
NAMES = ("=1+1", 'RMS, "left"', "Gastrocnémius medialis links", "Gastrocnémius medialis rechts")
EVENTS = [
    Event(0.5, "marker", "=SUM(A1)"),
    Event(0.5, "marker", 'Übung "2", links'),
    Event(4000 / RATE, "baseline_reset", "The baseline was reset."),
]
DATA = noise(6001, 4)
DATA[2000:2800] = DATA[5000:5010, 1] = DATA[-3:] = np.nan


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "trial.xdf"
    return write_recording(path, batches(DATA, events=EVENTS, names=NAMES, rate_hz=RATE))


def assert_same_events(recording):
    recording = replace(recording, events=[e for e in recording.events if e.kind != "gap"])
    assert sorted((e.kind, e.message) for e in recording.events) == sorted(
        (e.kind, e.message) for e in EVENTS
    )
    assert [e.t for e in recording.events] == pytest.approx([e.t for e in EVENTS], abs=1.5 / RATE)
    assert round(recording.events[-1].t * RATE) == 4000


def test_csv_keeps_every_number_and_text_stays_text(trial, tmp_path):
    assert cli("export", trial, "--out", tmp_path / "a.csv").returncode == 0
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        titles, *rows = csv.reader(file)
    assert titles[:3] == ["time from start (s)", "'=1+1 (mV)", 'RMS, "left" (mV)']
    np.testing.assert_array_equal([[float(cell or "nan") for cell in row[1:5]] for row in rows], DATA)
    assert [row[5] for row in rows if row[5]] == ["'=SUM(A1)", 'Übung "2", links']
    assert {n: row[6] for n, row in enumerate(rows) if row[6]} == {
        2000: "gap",
        4000: "baseline_reset",
        5998: "gap",
    }
    again = read_recording(tmp_path / "a.csv")
    (signal,) = again.signals()
    np.testing.assert_array_equal(signal.data, DATA)
    assert (signal.info.channels, signal.info.unit) == (NAMES, "mV")
    assert signal.info.rate_hz == pytest.approx(RATE, rel=1e-13)
    assert_same_events(again)


def test_an_edited_csv_is_read_as_any_table(tmp_path):
    data, path = noise(3000, 1), tmp_path / "a.csv"
    write_csv(path, Signal(StreamInfo(2000.0, ("biceps",), "mV"), data), [])
    lines = path.read_text(encoding="utf-8").splitlines()
    path.write_text("\n".join(lines[:1001] + lines[1101:]) + "\n", encoding="utf-8")
    data[1000:1100] = np.nan
    (signal,) = read_recording(path).signals()
    assert signal.info.rate_hz == 2000
    np.testing.assert_allclose(signal.data, data)


def test_bdf_keeps_the_rate_and_annotates_markers_and_gaps(trial, tmp_path):
    process = cli("export", trial, "--out", tmp_path / "a.BDF")
    assert process.returncode == 0
    assert "16 ASCII characters" in process.stderr
    bdf = edfio.read_bdf((tmp_path / "a.BDF").read_bytes())
    assert bdf.reserved == "BDF+C"
    assert bdf.labels == ("=1+1", 'RMS, "left"', "Gastrocnemius me", "Gastrocnemius ~4")
    assert bdf.signals[0].sampling_frequency == pytest.approx(RATE, rel=1e-14)
    np.testing.assert_allclose(bdf.signals[1].data[:6001], np.nan_to_num(DATA[:, 1]), rtol=0, atol=1e-7)
    notes = {note.text: (note.onset, note.duration) for note in bdf.annotations}
    assert notes["=SUM(A1)"] == (0.5, None)
    assert notes["BAD_gap: 800 samples"] == pytest.approx((2000 / RATE, 800 / RATE), abs=1e-6)
    again = read_recording(tmp_path / "a.BDF")
    np.testing.assert_allclose(again.signals()[0].data, DATA, rtol=0, atol=1e-7)
    assert_same_events(again)


@pytest.mark.parametrize(
    ("rate_hz", "scale", "seconds"),
    [
        (1000, 1e-5, 1.001),
        (1259.259, 1, 3),
        (2148.1481, 3e4, 3),
        (1111.1111, 1, 3),
        (997.31, 1, 30),
        (260 / 27, 1, 30_011),
    ],
)
def test_bdf_takes_any_rate_scale_and_length(tmp_path, rate_hz, scale, seconds):
    data, path = scale * noise(int(seconds * rate_hz), 1), tmp_path / "a.bdf"
    write_bdf(path, Signal(StreamInfo(rate_hz, ("筋",), None), data), [])
    (channel,) = read_recording(path).channels
    assert channel.rate_hz == pytest.approx(rate_hz, rel=1e-6)
    np.testing.assert_allclose(channel.values, data[:, 0], rtol=0, atol=1e-6 * scale)
    content = path.read_bytes()
    onsets = [Decimal(text.decode()) for text in re.findall(rb"\+([\d.]+)\x14\x14\0", content)]
    assert onsets == [n * Decimal(content[244:252].decode()) for n in range(int(content[236:244]))]


def test_nothing_is_overwritten_unasked(trial, tmp_path):
    out = tmp_path / "a.csv"
    out.write_bytes(b"precious")
    assert_refused(cli("export", trial, "--out", out), 2, "--overwrite")
    for file, target, words in [
        (tmp_path / "none.xdf", out, "none.xdf"),
        (out, out, "being read"),
        (trial, tmp_path / "a.txt", ".csv or .bdf"),
    ]:
        with pytest.raises(InputError, match=words):
            export(file, target, overwrite=True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"precious"]
    export(trial, out, overwrite=True, channels=["*links"])
    assert [channel.name for channel in read_recording(out).channels] == [NAMES[2]]


def start_of(path):
    bdf = edfio.read_bdf(path.read_bytes())
    return datetime.combine(bdf.startdate, bdf.starttime)


def test_bdf_keeps_the_date_of_any_file_that_has_one(tmp_path):
    source = write_poly5(tmp_path / "a.poly5", [("Bip1", "uV")], noise(3000, 1).T)
    export(source, tmp_path / "a.bdf")
    started = datetime(2022, 5, 6, 7, 8, 9)
    assert start_of(tmp_path / "a.bdf") == started
    assert read_recording(tmp_path / "a.bdf").started == started


def test_bdf_keeps_the_date_of_our_own_recording(trial, tmp_path):
    export(trial, tmp_path / "a.bdf")
    started = read_recording(trial).started.replace(microsecond=0, tzinfo=None)
    assert start_of(tmp_path / "a.bdf") == started


def test_a_year_that_bdf_cannot_hold_is_told(tmp_path):
    signal = Signal(StreamInfo(1000.0, ("a",), "mV"), noise(1000, 1))
    assert "1970" in write_bdf(tmp_path / "a.bdf", signal, [], datetime(1970, 1, 1))[0]


@pytest.mark.parametrize("write", [write_csv, write_bdf])
def test_a_long_gap_stays_small_and_true(tmp_path, write):
    axis = TimeAxis(((2800, 10**10),))
    events = [Event(0.5, "marker", "before"), Event((10**10 + 4000) / RATE, "marker", "after")]
    write(tmp_path / "a", Signal(StreamInfo(RATE, NAMES, "mV"), DATA, axis), events)
    again = read_recording(tmp_path / "a")
    assert again.axis == axis
    np.testing.assert_allclose(again.signals()[0].data, DATA, rtol=0, atol=1e-7)
    times = [event.t for event in again.events if event.kind == "marker"]
    assert times == pytest.approx([event.t for event in events], abs=1 / RATE)
