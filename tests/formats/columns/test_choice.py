import numpy as np
import pytest
from scipy import signal

from emg_stream.formats import read_recording
from emg_stream.formats.columns.names import describe
from emg_stream.model.errors import InputError
from tests.formats import samples
from tests.formats.samples import emg, found, rows_of, seconds, text, warned


@pytest.mark.parametrize(
    "title",
    [
        "RECT.FEM.",
        "Adductor Magnus",
        "temporalis",
        "Temp L (uV)",
        "EMG 1",
        "R_MV",
        "ECR",
        "Gastroc (L)",
        "MS left",
        "ch 1",
        "Sample EMG",
        "G max",
    ],
)
def test_titles_that_may_be_emg(title):
    assert describe(title, 0).left_out is None


@pytest.mark.parametrize(
    "title",
    [
        "AccX",
        "EMG 3: gyro.z",
        "ECG (mV)",
        "biceps force",
        "Torque (V)",
        "knee (deg)",
        "EMG_RMS",
        "emg (%MVC)",
        "EMG status",
        "Sample",
        "Cz (uV)",
    ],
)
def test_titles_that_are_no_raw_emg(title):
    assert describe(title, 0).left_out


@pytest.mark.parametrize(
    ("wanted", "columns"),
    [
        (["2"], [2]),
        (["2,0"], [2, 0]),
        (["0-2"], [0, 2]),
        (["BÍCEPS*"], [0]),
        (["*acc*"], [1]),
        (["bíceps*,1"], [0, 1]),
        (["triceps (102): EMG 1"], [2]),
    ],
)
def test_choosing_channels(read, wanted, columns):
    recording = read(samples.discover(), channels=wanted)
    assert [c.column for c in recording.channels] == columns
    assert warned(recording, "used as asked") == (1 in columns)
    assert sorted(c.column for c in (*recording.channels, *recording.left_out)) == [0, 1, 2]


def test_a_forced_column_has_its_own_rate_and_length(read):
    assert found(read(samples.emgworks(), channels=["3"])) == [("Bíceps 1: ACC.X 1", 3, 148.1481, None, 30)]


def test_an_unknown_channel_lists_the_known(read):
    with pytest.raises(InputError, match=r'"calf".*1 bíceps'):
        read(samples.plain(), channels=["calf"])


def test_rate_and_unit_replace_the_file_s_and_say_so(read):
    recording = read(samples.plain(), rate_hz=1000, unit="volts")
    assert found(recording)[0] == ("bíceps", 1, 1000, "V", 400)
    assert warned(recording, "2000 Hz", "--rate")
    assert warned(recording, "uV", "--unit")
    np.testing.assert_allclose(recording.signals()[0].data[:, 0], 1000 * emg(0))


def test_an_unmarked_column_beside_emg_is_left_out_aloud(read):
    recording = read(text("time,EMG 1,other", *rows_of(seconds(1000), emg(0), emg(1))))
    assert [c.name for c in recording.channels] == ["EMG 1"]
    assert recording.ambiguous
    assert warned(recording, '"other"', "--channels")


def test_counters_and_labels_are_known_by_their_values(read):
    rows = np.arange(400)
    recording = read(text(*rows_of(rows, rows % 16, emg(), rows // 100)))
    assert [c.column for c in recording.channels] == [2]


RAW = emg(0, 5000) * (1.1 + np.sin(np.arange(5000) / 300))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (RAW, None),
        (np.clip(np.round(512 + 4000 * RAW), 0, 1023), None),
        (RAW + 50 + np.linspace(0, 5, 5000) % 4, None),
        (np.abs(RAW), "rectified"),
        (signal.lfilter(np.ones(100) / 100, 1, np.abs(RAW)), "rectified"),
        (RAW[:1000].repeat(5), "repeated"),
    ],
)
def test_signals_that_are_not_raw_are_told(read, values, words):
    recording = read(text("time,emg", *rows_of(seconds(1000, 5000), values)))
    assert warned(recording, words) if words else recording.warnings == ()


def test_a_column_in_millivolts_is_never_left_out_silently(tmp_path):
    path = tmp_path / "a.csv"
    table = np.column_stack([np.arange(400) / 1000, np.random.default_rng(0).normal(size=(400, 2))])
    np.savetxt(path, table, delimiter=",", header="time,<b>x</b> (mV),load (mV)", comments="")
    recording = read_recording(path)
    assert [channel.name for channel in recording.channels] == ["<b>x</b>"]
    assert any('"load"' in warning and "--channels" in warning for warning in recording.warnings)
