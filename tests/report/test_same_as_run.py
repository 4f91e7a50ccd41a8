import numpy as np
import pytest

from emg_stream.analysis.analyzer import analyze_signal
from emg_stream.formats import read_recording
from emg_stream.model.profile import ChannelCalibration, Profile
from emg_stream.model.recording import Signal
from emg_stream.model.records import to_records
from emg_stream.model.results import BASELINE_RESET, MARKER, End, Event, Raw, Start
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import StreamInfo
from emg_stream.outputs.recorder import Recorder
from tests.report.helpers import STEADY, TIRING, analyze, emg, manifest, rows_of, write_recording
from tests.support import cli, json_lines

RATE = 1925.926


def assert_cell(cell, value, where):
    if isinstance(value, bool):
        assert cell == str(value).lower(), where
    elif isinstance(value, int | float):
        assert float(cell) == value, where
    else:
        assert cell == (" ".join(value) if isinstance(value, list) else value or ""), where


def assert_same(folder, records):
    """Every value of every slow window, of the fast window beside it, and of every repetition."""
    channels = records[0]["channels"]
    slow, fast = ({r["t"]: r for r in records if r["type"] == kind} for kind in ("slow", "fast"))
    rows = rows_of(folder / "features.csv")
    assert [(float(row["t"]), row["channel"]) for row in rows] == [
        (t, name) for t in slow for name in channels
    ]
    for row in rows:
        t, fast_t, channel = float(row.pop("t")), float(row.pop("fast_t")), channels.index(row.pop("channel"))
        assert 0 <= t - fast_t < 0.0136
        live = {key: v[channel] for key, v in (slow[t] | fast[fast_t]).items() if isinstance(v, list)}
        assert live.keys() == row.keys()
        for key, value in live.items():
            assert_cell(row[key], value, (t, key))
    repetitions = sorted(
        (r for r in records if r["type"] == "repetition"), key=lambda r: channels.index(r["channel"])
    )
    assert repetitions
    for row, live in zip(rows_of(folder / "repetitions.csv"), repetitions, strict=True):
        for key in live.keys() - {"type"}:
            assert_cell(row[key], live[key], key)
    return slow, fast


@pytest.fixture(scope="module")
def data():
    data = np.column_stack([emg(TIRING, 24, RATE), emg(STEADY, 24, RATE)])
    data[:, 1] += 0.05 * np.sin(2 * np.pi * 50 * np.arange(len(data)) / RATE)
    data[30_000:31_000] = np.nan
    return data


@pytest.mark.slow
def test_a_file_gives_the_numbers_that_run_gave(tmp_path, data):
    path = write_recording(tmp_path / "arm.csv", {"biceps": data[:, 0], "triceps": data[:, 1]}, RATE)
    flags = "--features", "all", "--grid", "--names", "a,b"
    run = cli("run", path, "--headless", "--jsonl", "--speed", "max", *flags)
    folder = analyze(path, tmp_path / "out", *flags)
    slow, fast = assert_same(folder, json_lines(run.stdout))
    for name, live in (("grid.csv", slow), ("grid_envelopes.csv", fast)):
        for row, record in zip(rows_of(folder / name), live.values(), strict=True):
            for key in (key for key in row if not key.endswith("zero_phase")):
                assert_cell(row[key], record[key], key)
    assert [channel["notches_hz"] for channel in manifest(folder)["channels"]] == [[], [50]]


@pytest.mark.slow
def test_a_recording_brings_its_settings_profile_resets_and_gaps(tmp_path, data):
    info = StreamInfo(RATE, ("biceps", "triceps"), "mV")
    settings = AnalysisSettings(features="extended", band="30-400", mains="60")
    calibrations = [ChannelCalibration(name=name, noise_rms=0.004, mvc_rms=0.5) for name in info.channels]
    profile = Profile(unit="mV", channels=calibrations)
    events = [Event(9000 / RATE, MARKER, "heavier"), Event(26_000 / RATE, BASELINE_RESET, "Baseline reset")]
    start, *results = analyze_signal(Signal(info, data), settings, profile, events)
    assert isinstance(start, Start)
    recorder = Recorder(tmp_path / "arm.xdf")
    spans = (0, 30_000, False), (30_000, 31_000, True), (31_000, len(data), False)
    raws = [Raw(first, data[first:stop], stop / RATE, lost) for first, stop, lost in spans]
    recorder.write([start, *raws, *events, End(len(data) - 1000, 1000)])
    recorder.close()
    assert len(read_recording(tmp_path / "arm.xdf").events) >= 2

    folder = analyze(tmp_path / "arm.xdf", tmp_path / "out")
    assert_same(folder, [record for result in (start, *results) for record in to_records(result, start)])
    assert manifest(folder)["channels"][0]["thresholds"]["zc_ssc"] == pytest.approx(0.012)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "heavier" in page
    assert "30–400 Hz" in page
