"""The layouts that Delsys, Noraxon, LabChart and OpenSignals give to MATLAB and HDF5 files."""

from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from emg_stream.formats import read_recording
from tests.formats.binary_samples import counts, noise, write_mat, write_opensignals
from tests.formats.samples import found, warned

EMG = noise(3)


def markers(recording):
    return [(event.t, event.message) for event in recording.events]


@pytest.mark.parametrize("version", ["5", "7.3"])
@pytest.mark.parametrize("count", [1, 4])
def test_delsys(tmp_path, version, count):
    names = ["Force arm: EMG 1", "EMG 2: ACC.X 2", "Trigno FSR Adapter 3: EMG 3", "b: EMG 4"][:count]
    data, rates = noise(4)[:count], np.array([1000.0, 148, 2000, 2000])[:count]
    data[0, 1500:] = 0
    content = {
        "Channels": np.array(names, object),
        "Fs": rates,
        "Data": data,
        "Time": np.arange(3000) / rates[:, None],
    }
    recording = read_recording(write_mat(tmp_path / "a.mat", content, version))
    assert found(recording) == [(names[0], 0, 1000, "V", 1500), ("b: EMG 4", 3, 2000, "V", 3000)][:count]
    assert_array_equal(recording.channels[0].values, data[0, :1500])


@pytest.mark.parametrize("version", ["7", "7.3"])
def test_noraxon_with_other_sensors_and_markers(tmp_path, version):
    signals = [
        {"name": "Ultium EMG-Internal Accel 1 Ax", "frequency": 500.0, "units": "mG", "data": EMG[0, :750]},
        {"name": "Ultium EMG-VMO RT", "frequency": 2000.0, "units": "uV", "data": EMG[1]},
        {"name": "Ultium EMG-Sync", "frequency": 2000.0, "units": "On", "data": np.zeros(3000)},
        {"name": "Ultium EMG-ANCONEUS LT", "frequency": 2000.0, "units": "uV", "data": EMG[2]},
    ]
    movement = {
        "time_begin": 10.0,
        "markers": {"marker_1": {"name": "go", "time": 10.5}},
        "sources": {
            "name": "Ultium",
            "signals": {f"signal_{at}": each for at, each in enumerate(signals, 1)},
        },
    }
    content = {"record_1": {"info": {"last_name": "Private"}, "movements": movement}}
    recording = read_recording(write_mat(tmp_path / "a.mat", content, version))
    assert found(recording) == [(signals[at]["name"], at, 2000, "uV", 3000) for at in (1, 3)]
    assert markers(recording) == [(0.5, "go")]
    assert "Private" not in repr(recording)


@pytest.mark.parametrize("version", ["4", "5"])
def test_labchart_in_two_blocks(tmp_path, version):
    content = {
        "data": np.r_[EMG[0, :1000], EMG[1, :500], EMG[0, 1000:]],
        "datastart": np.array([[1.0, 1501], [1001, -1], [-1, -1]]),
        "dataend": np.array([[1000.0, 3500], [1500, -1], [-1, -1]]),
        "samplerate": np.array([[2000.0, 2000], [1000, 0], [0, 0]]),
        "titles": np.array(["Biceps", "Triceps", "Channel 3"]),
        "unittext": np.array(["V", "mV"]),
        "unittextmap": np.array([[2.0, 2], [1, -1], [-1, -1]]),
        "tickrate": np.array([2000.0, 2000]),
        "com": np.array([[-1.0, 2, 500, 1, 1]]),
        "comtext": np.array(["go"]),
        "blocktimes": np.array([737791.5, 737791.6]),
    }
    recording = read_recording(write_mat(tmp_path / "a.mat", content, version))
    assert found(recording) == [("Biceps", 0, 2000, "mV", 3000), ("Triceps", 1, 1000, "V", 1500)]
    assert_array_equal(recording.channels[0].values, EMG[0])
    assert_array_equal(recording.channels[1].values, np.r_[EMG[1, :500], [np.nan] * 1000])
    assert markers(recording) == [(0, "Block 1"), (0.5, "Block 2"), (0.75, "go")]
    assert warned(recording, "2 blocks")
    assert recording.started == datetime(2020, 1, 1, 12)


@pytest.mark.parametrize("storage", [{}, {"compression": "gzip"}])
def test_opensignals_with_two_devices(tmp_path, storage):
    raw = (counts(4).astype(int) + 32768).astype(np.uint16)
    first = {10: ("CH10", "EMGBITREV", raw[0]), 2: ("CH2", "EMG", raw[1]), 3: ("EMG side", "ACC", raw[2])}
    path = write_opensignals(tmp_path / "a.h5", (1000, first), (4000, {1: ("A1", "RAW", raw[3])}), **storage)
    recording = read_recording(path)
    expected = [("CH2", 0, 1000), ("CH10", 2, 1000), ("A1", 3, 4000)]
    assert found(recording) == [(*each, "counts", 3000) for each in expected]
    assert_array_equal([channel.values for channel in recording.channels], raw[[1, 0, 3]])
    assert recording.started == datetime(2021, 3, 4, 9, 5, 6)
