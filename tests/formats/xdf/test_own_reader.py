"""Reading our own recordings."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emg_stream import read_recording
from emg_stream.model.errors import InputError
from emg_stream.model.results import Event
from tests.outputs.recordings import batches, noise, streams_of, write_recording
from tests.support import ROOT

VERSION_1 = ROOT / "tests" / "fixtures" / "recording_v1.xdf"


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


def test_a_newer_version_is_refused(tmp_path):
    (tmp_path / "a.xdf").write_bytes(VERSION_1.read_bytes().replace(b"_version>1<", b"_version>2<"))
    with pytest.raises(InputError, match=r"version 2.*Update"):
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
    assert kept[:12_100].all()
    assert kept[20_400:].all()
    assert "damaged" in recording.warnings[0]


def test_zeros_after_a_power_cut_are_not_taken_for_signal(tmp_path):
    data = noise(3000)
    content = write_recording(tmp_path / "a.xdf", batches(data)).read_bytes()
    (tmp_path / "a.xdf").write_bytes(
        content[: content.index(data[2100].tobytes()) + 3].ljust(len(content), b"\0")
    )
    recording = read_recording(tmp_path / "a.xdf")
    np.testing.assert_array_equal(recording.signals()[0].data, data[:2100])
    assert any("cut off" in warning for warning in recording.warnings)


@given(seed=st.integers(0, 10**6), flips=st.sampled_from([0, 1, 10, 300]))
def test_any_corruption_gives_a_result_or_a_clear_error(tmp_path_factory, seed, flips):
    rng, path = np.random.default_rng(seed), tmp_path_factory.mktemp("corrupt") / "a.xdf"
    content = np.frombuffer(VERSION_1.read_bytes(), np.uint8).copy()
    content[rng.integers(len(content), size=flips)] = rng.integers(256, size=flips)
    path.write_bytes(content[: rng.integers(200, 2 * len(content))].tobytes())
    with contextlib.suppress(InputError):
        assert [channel.rate_hz > 0 for channel in read_recording(path).channels] == [True, True]
