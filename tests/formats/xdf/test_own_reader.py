"""Reading our own recordings."""

import contextlib

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from emg_stream import read_recording
from emg_stream.formats.xdf import chunks as xdf
from emg_stream.model.errors import InputError
from emg_stream.model.results import Event, Repetition
from emg_stream.model.verdict import DROPOUT
from tests.outputs.recordings import batches, noise, streams_of, write_recording
from tests.support import ROOT

VERSION_1 = ROOT / "tests" / "fixtures" / "recording_v1.xdf"
VERSION_1_LATE = VERSION_1.with_name("recording_v1_late.xdf")
VERSION_2 = VERSION_1.with_name("recording_v2.xdf")
SECTOR_OF_SAMPLES = 512 // 17


def test_version_1_reads_as_it_always_did():
    """The fixture stands for files that users keep. Never write it again."""
    recording = read_recording(VERSION_1)
    (signal,) = recording.signals()
    assert (signal.info.rate_hz, signal.info.channels, signal.info.unit) == (
        1000.5,
        ("biceps", "Wade ä"),
        "mV",
    )
    expected = np.column_stack([np.arange(600) % 7 - 3.0, (np.arange(600) % 11 - 5.0) / 8])
    expected[200:300] = np.nan
    np.testing.assert_array_equal(signal.data, expected)
    np.testing.assert_array_equal(streams_of(VERSION_1)["raw"]["time_series"], expected)
    assert [(round(event.t * 1000.5), event.kind, event.message) for event in recording.events] == [
        (100, "marker", "=1+1 ü"),
        (200, "gap", "100 samples are missing."),
        (400, "baseline_reset", "The baseline was reset."),
    ]
    assert recording.events[1].details["samples"] == 100
    assert recording.settings.items() >= {"mains": "50", "slow_window_ms": 500, "band": [30, 400]}.items()
    assert [(each.name, each.mvc_rms) for each in recording.profile.channels] == [
        ("biceps", 4),
        ("Wade ä", 0.5),
    ]
    assert not any("cut off" in warning for warning in recording.warnings)


def test_the_settings_of_version_1_are_still_understood():
    from emg_stream.model.settings import Settings

    assert Settings().analysis(read_recording(VERSION_1).settings).band == (30, 400)


def test_version_1_gives_what_was_shown_on_the_time_axis_of_the_file():
    """The first release wrote this fixture from 47.6 s of a run on. The numbers are those that it gave."""
    shown = read_recording(VERSION_1_LATE).shown()
    assert shown.t == pytest.approx(0.016 + 0.256 * np.arange(10))
    assert shown.values["repetitions"][:, 0].tolist() == [15] * 7 + [16] * 3
    assert shown.values["mdf"][[0, -1], 0] == pytest.approx([65.35629378, 65.37919298])
    assert shown.values["fatigue_onset"][0, 0] == pytest.approx(29.44 - 47.6)
    assert "slowing_pct" not in shown.values
    assert [(each.number, each.start, round(each.end, 6)) for each in shown.repetitions] == [(16, 0, 0.4)]


def test_long_runs_of_nan_in_version_1_open_whole_in_little_memory(tmp_path, monkeypatch):
    monkeypatch.setattr("emg_stream.formats.limits.SAMPLES", 200_000)
    content = VERSION_1.read_bytes()
    chunks = xdf.Chunks(len(content))
    for value, count in [(np.nan, 100_000)] * 4 + [(1.5, 10)]:
        samples = np.array([(8, 0.0, [value] * 2)], "u1,<f8,(2,)<f8").repeat(count)
        chunks.add(xdf.SAMPLES, xdf.pack_count(count) + samples.tobytes(), "raw")
    (tmp_path / "a.xdf").write_bytes(content + chunks.data)
    *_, gap, last = read_recording(tmp_path / "a.xdf").signals()[0].stretches()
    assert gap == (600, 400_600, None)
    assert (last.stop, last.data.tolist()) == (400_610, [[1.5, 1.5]] * 10)


def test_version_2_reads_as_it_always_did():
    """The fixture stands for files that users keep. Never write it again."""
    recording = read_recording(VERSION_2)
    (signal,), shown = recording.signals(), recording.shown()
    first, gap, last = signal.stretches()
    assert (gap, last.stop) == ((300, 3_600_300, None), 3_600_600)
    n = 5000 + np.r_[0:300, 3_600_300:3_600_600]
    volts = np.column_stack([(n % 7 - 3) * 1e-4, (n % 11 - 5) * 3e-5]).astype(np.float32)
    np.testing.assert_array_equal(np.vstack([first.data, last.data]), volts.astype(np.float64) * 1e3)
    np.testing.assert_array_equal(streams_of(VERSION_2)["raw"]["time_series"][-300:], volts[300:])
    assert (signal.info.channels, signal.info.unit) == (("biceps", "Wade ä"), "mV")
    assert (signal.info.sampled_together, recording.started.year) == (False, 2026)
    assert [(round(each.t, 6), each.kind) for each in recording.events] == [
        (0.1, "marker"),
        (0.3, "gap"),
        (3600.5, "task_end"),
    ]
    assert recording.events[2].details["score"] == {"hits": 3}
    assert shown.t == pytest.approx([0.12, 3600.504])
    assert shown.values["fatigue_level"][:, 0].tolist() == [2, 3]
    assert shown.word("fatigue_reason", 0, 1) == "No signal from the sensor"
    assert shown.repetitions == [Repetition("biceps", 0, 0.125, 0.25, 80, 7, 1)]


def test_stored_choices_and_flags_are_read_by_their_words(tmp_path):
    content = VERSION_2.read_bytes().replace(b"<bits>flat,dropout", b"<bits>dropout,flat")
    (tmp_path / "a.xdf").write_bytes(
        content.replace(b"No signal from the sensor", b"Words of another release.")
    )
    shown = read_recording(tmp_path / "a.xdf").shown()
    assert shown.values["quality"][0].tolist() == [0, DROPOUT]
    assert np.isnan(shown.values["fatigue_reason"][0, 1])
    assert shown.word("fatigue_reason", 0, 1) == "Words of another release."


def test_a_newer_version_is_refused(tmp_path):
    (tmp_path / "a.xdf").write_bytes(VERSION_1.read_bytes().replace(b"_version>1<", b"_version>3<"))
    with pytest.raises(InputError, match=r"version 3.*Update"):
        read_recording(tmp_path / "a.xdf")


def test_channels_are_chosen_and_any_name_is_emg(tmp_path):
    data = noise(500, 3)
    path = write_recording(tmp_path / "a.xdf", batches(data, names=("time", "RMS (V)", "force")))
    np.testing.assert_array_equal(read_recording(path).signals()[0].data, data)
    np.testing.assert_array_equal(
        read_recording(path, channels=["force,0"]).signals()[0].data, data[:, [2, 0]]
    )


def test_a_recording_begun_in_mid_run_counts_from_its_own_start_and_says_so(tmp_path):
    data = noise(4000)
    start, *rest = batches(data, events=[Event(3.0, "marker", "go")])
    recording = read_recording(write_recording(tmp_path / "a.xdf", [start, *rest[5:]]))
    np.testing.assert_array_equal(recording.signals()[0].data, data[2000:])
    assert [(event.t, event.message) for event in recording.events] == [(1.0, "go")]
    assert "began 2.0 s into a run" in recording.warnings[0]


@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
@pytest.mark.parametrize("length", [512, 40_960])
def test_a_damaged_stretch_becomes_a_gap_and_shifts_nothing(tmp_path, filler, length):
    data = noise(30_000)
    content = bytearray(write_recording(tmp_path / "a.xdf", batches(data)).read_bytes())
    at = content.index(data[12_100].tobytes()) + 3
    content[at : at + length] = filler * length
    (tmp_path / "a.xdf").write_bytes(content)
    recording = read_recording(tmp_path / "a.xdf")
    seen = recording.signals()[0].data
    kept = ~np.isnan(seen[:, 0])
    np.testing.assert_array_equal(seen[kept], data[kept])
    assert kept[: 12_100 - SECTOR_OF_SAMPLES].all()
    assert kept[20_400:].all()
    assert "damaged" in recording.warnings[0]


@pytest.mark.parametrize("last", [2100, 2250, 2399])
def test_zeros_after_a_power_cut_are_not_taken_for_signal(tmp_path, last):
    data = noise(3000)
    content = write_recording(tmp_path / "a.xdf", batches(data)).read_bytes()
    (tmp_path / "a.xdf").write_bytes(
        content[: content.index(data[last].tobytes()) + 3].ljust(len(content), b"\0")
    )
    recording = read_recording(tmp_path / "a.xdf")
    seen = recording.signals()[0].data
    assert last - SECTOR_OF_SAMPLES <= len(seen) <= last
    np.testing.assert_array_equal(seen, data[: len(seen)])
    assert any("cut off" in warning for warning in recording.warnings)


@pytest.mark.parametrize("fixture", [VERSION_1, VERSION_2])
@given(seed=st.integers(0, 10**6), flips=st.sampled_from([0, 1, 10, 300]))
def test_any_corruption_gives_a_result_or_a_clear_error(tmp_path_factory, fixture, seed, flips):
    rng, path = np.random.default_rng(seed), tmp_path_factory.mktemp("corrupt") / "a.xdf"
    content = np.frombuffer(fixture.read_bytes(), np.uint8).copy()
    content[rng.integers(len(content), size=flips)] = rng.integers(256, size=flips)
    path.write_bytes(content[: rng.integers(200, 2 * len(content))].tobytes())
    with contextlib.suppress(InputError):
        recording = read_recording(path)
        # With its first bytes damaged, the file is read as any other program's.
        assume(recording.format == "emg-stream-xdf")
        assert [channel.rate_hz > 0 for channel in recording.channels] == [True, True]
        assert (shown := recording.shown()) is None or all(
            len(v) == len(shown.t) for v in shown.values.values()
        )
