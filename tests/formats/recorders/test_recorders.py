"""Variations of the files that recording programs write."""

import socket
from datetime import datetime

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from emg_stream.formats import limits, read_recording
from emg_stream.model.errors import InputError
from tests.formats import binary_samples as made
from tests.formats.samples import found, warned

EMG, COUNTS = made.noise(3), made.counts(3)
SINGLE = EMG.astype(np.float32)


def values(recording):
    return [channel.values for channel in recording.channels]


def markers(recording):
    return [(round(event.t, 9), event.message) for event in recording.events]


def cut(path, share):
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    return path


@pytest.mark.parametrize(("kind", "stored"), [("Float", SINGLE), ("Double", EMG)])
def test_hpf(tmp_path, kind, stored):
    channels = [
        ("Bíceps &amp; co: EMG 1", "Volts", "1259,259", EMG[0, :1900]),
        ("EMG 2: ACC X 2", "g", 148, EMG[1, :200]),
        ("Switch: EMG 3", "Percent", 2000, EMG[1]),
        ("b: EMG 4", "Volts", 2000, EMG[2]),
        ("b: EMG 4-&gt;RMS", "Volts", 16, EMG[2, :24]),
    ]
    recording = read_recording(made.write_hpf(tmp_path / "a.hpf", channels, kind=kind))
    assert found(recording) == [
        ("Bíceps & co: EMG 1", 0, 1259.259, "V", 1900),
        ("b: EMG 4", 3, 2000, "V", 3000),
    ]
    assert_array_equal(values(recording)[1], stored[2])
    assert recording.started == datetime(2019, 2, 3, 14, 15, 16)
    shorter = read_recording(cut(tmp_path / "a.hpf", 0.8))
    assert_array_equal(values(shorter)[1], stored[2, :2000])
    assert warned(shorter, "cut short")


@pytest.mark.parametrize("padded", [True, False])
def test_poly5(tmp_path, padded):
    names = [("R1C1", "µVolt"), ("R1C2", "uV"), ("AUX 1", "uV"), ("STATUS", "-"), ("Counter 2power24", "bit")]
    stored = np.vstack([EMG, np.zeros(3000), np.arange(3000)])
    path = made.write_poly5(tmp_path / "a.poly5", names, stored, rate=4000, padded=padded)
    recording = read_recording(path)
    assert found(recording) == [("R1C1", 0, 4000, "uV", 3000), ("R1C2", 1, 4000, "uV", 3000)]
    assert_array_equal(values(recording), SINGLE[:2])
    assert (recording.warnings, recording.started) == ((), datetime(2022, 5, 6, 7, 8, 9))
    shorter = read_recording(cut(path, 0.5))
    assert_array_equal(values(shorter), SINGLE[:2, : len(values(shorter)[0])])
    assert warned(shorter, "of 3,000 samples")


def test_poly5_that_was_never_closed(tmp_path):
    path = made.write_poly5(tmp_path / "a.poly5", [("Bip1", "uV")], EMG[:1], stated=0, padded=False)
    assert_array_equal(values(read_recording(path)), SINGLE[:1])


@pytest.mark.parametrize("modern", [False, True])
@pytest.mark.parametrize("compressed", [False, True])
def test_biopac(tmp_path, modern, compressed):
    channels = [
        ("Force", "kg", 4, COUNTS[2, :750]),
        ("EMG100C", "mV", 1, COUNTS[0]),
        ("Sóleus EMG", "µV", 2, EMG[1, :1500]),
    ]
    path = made.write_acq(
        tmp_path / "a.acq", channels, markers=[(500, "go")], compressed=compressed, modern=modern
    )
    recording = read_recording(path)
    assert found(recording) == [("EMG100C", 1, 2000, "mV", 3000), ("Sóleus EMG", 2, 1000, "uV", 1500)]
    assert_allclose(values(recording)[0], COUNTS[0] * 0.001 + 0.5)
    assert_array_equal(values(recording)[1], EMG[1, :1500])
    assert (markers(recording), recording.warnings) == ([(0.25, "go")], ())
    if not compressed:
        shorter = read_recording(cut(path, 0.6))
        assert_array_equal(values(shorter)[1], EMG[1, : len(values(shorter)[1])])
        assert warned(shorter, "cut short")


def test_biopac_unpacks_within_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PACKING_GRACE_BYTES", 0)
    monkeypatch.setattr(limits, "PACKING_RATIO", 50)
    path = made.write_acq(tmp_path / "a.acq", [("EMG", "mV", 1, np.zeros(10**6))], compressed=True)
    with pytest.raises(InputError, match="times its size"):
        read_recording(path)


def test_spike2_with_a_pause_and_markers(tmp_path):
    waves = [
        ("Torque", "Nm", 1000, [(1000, COUNTS[2, :50]), (101_000, COUNTS[2, 50:150])]),
        ("TA", "mV", 50, [(1002, COUNTS[0, :1000]), (101_002, COUNTS[0, 1000:])]),
        ("Sol", "uV", 100, [(1000, SINGLE[1, :500]), (101_000, SINGLE[1, 500:1500])]),
    ]
    recording = read_recording(made.write_smr(tmp_path / "a.smr", waves, [(26_000, "go")], [(151_000, "k")]))
    assert found(recording) == [("TA", 1, 2000, "mV", 4000), ("Sol", 2, 1000, "uV", 2000)]
    scaled = COUNTS[0] * 2 / 6553.6 + 0.25
    assert_allclose(values(recording)[0], np.insert(scaled, 1000, [np.nan] * 1000), rtol=1e-6)
    assert_array_equal(values(recording)[1], np.insert(SINGLE[1, :1500], 500, [np.nan] * 500))
    assert markers(recording) == [(0.25, "go"), (1.5, "Keyboard k")]
    assert recording.started == datetime(2020, 3, 2, 10, 20, 30)


def test_spike2_with_a_pause_in_one_channel(tmp_path):
    waves = [
        ("TA", "mV", 50, [(0, COUNTS[0])]),
        ("Sol", "mV", 50, [(0, SINGLE[1, :900]), (50_000, SINGLE[1, 1000:])]),
    ]
    recording = read_recording(made.write_smr(tmp_path / "a.smr", waves))
    assert_array_equal(values(recording)[1], np.r_[SINGLE[1, :900], [np.nan] * 100, SINGLE[1, 1000:]])
    with pytest.raises(InputError, match=r"pause at different times.*Export As"):
        read_recording(made.write_smr(tmp_path / "b.smr", waves[::-1]))


@pytest.mark.parametrize(
    ("container", "subtype", "bits"),
    [
        ("WAV", "PCM_U8", 8),
        ("WAV", "PCM_16", 16),
        ("WAVEX", "PCM_24", 24),
        ("RF64", "PCM_32", 32),
        ("WAV", "FLOAT", 0),
    ],
)
def test_wav(tmp_path, container, subtype, bits):
    soundfile.write(tmp_path / "a.wav", EMG[:2].T, 44_100, subtype, format=container)
    recording = read_recording(tmp_path / "a.wav")
    assert [each[1:] for each in found(recording)] == [
        (at, 44_100, "counts" if bits else None, 3000) for at in (0, 1)
    ]
    assert_array_equal(
        values(recording), soundfile.read(tmp_path / "a.wav")[0].T * (2 ** (bits - 1) if bits else 1)
    )
    assert recording.warnings == ()


def test_wav_that_is_compressed_or_cut(tmp_path):
    soundfile.write(tmp_path / "a.wav", EMG[0], 8000, "ULAW")
    with pytest.raises(InputError, match="PCM"):
        read_recording(tmp_path / "a.wav")
    soundfile.write(tmp_path / "a.wav", COUNTS[0], 8000)
    assert warned(read_recording(cut(tmp_path / "a.wav", 0.5)), "cut short")


@pytest.mark.parametrize("coding", ["16", "212", "24", "516"])
def test_wfdb(tmp_path, coding):
    stored = COUNTS.copy()
    header = made.write_wfdb(tmp_path / "a", ["ECG", "EMG left", "EMG right"], stored, coding=coding)
    for path in header, header.with_suffix(".dat"):
        recording = read_recording(path)
        assert found(recording) == [("EMG left", 1, 2000, "mV", 3000), ("EMG right", 2, 2000, "mV", 3000)]
        assert_allclose(values(recording), (stored[1:] - 5) / 100)


def test_wfdb_with_two_rates_a_micro_sign_a_missing_value_and_a_cut(tmp_path):
    frames = np.column_stack([COUNTS[0].reshape(-1, 2), COUNTS[1, :1500]])
    frames[0, 0] = -32768
    frames.tofile(tmp_path / "b.dat")
    lines = [
        "#" + "note " * 200,
        "a 2 1000 1600 10:00:00 02/03/2020",
        "b.dat 16x2 10/µV 16 0 0 0 0 EMG ä",
        "b.dat 16 10",
    ]
    (tmp_path / "a.hea").write_text("\n".join(lines), encoding="utf-8")
    recording = read_recording(tmp_path / "a.hea", channels=["0", "1"])
    assert found(recording) == [("EMG ä", 0, 2000, "uV", 3000), ("column 1", 1, 1000, "mV", 1500)]
    assert_allclose(values(recording)[0], np.r_[np.nan, COUNTS[0, 1:] / 10])
    assert warned(recording, "1,500 of 1,600")
    assert recording.started == datetime(2020, 3, 2, 10)


def test_wfdb_in_segments(tmp_path):
    for name, row in ("one", 0), ("two", 1):
        made.write_wfdb(tmp_path / name, ["EMG"], COUNTS[row : row + 1])
    (tmp_path / "a.hea").write_text("a/2 1 2000 6000\none 3000\ntwo 3000\n")
    assert_allclose(values(read_recording(tmp_path / "a.hea"))[0], (COUNTS[:2].ravel() - 5) / 100)


@pytest.mark.parametrize(
    "name", ["http://{address}/a", "simplecache::http://{address}/a", "../a", "{folder}/a"]
)
@pytest.mark.parametrize("header", ["b 1 2000 3000\n{name}.dat 16\n", "b/1 1 2000 3000\n{name} 3000\n"])
def test_wfdb_reads_only_files_beside_its_header(tmp_path, name, header):
    made.write_wfdb(tmp_path / "a", ["EMG"], COUNTS[:1])
    (path := tmp_path / "inner" / "b.hea").parent.mkdir()
    with socket.create_server(("127.0.0.1", 0)) as server:
        name = name.format(address=f"127.0.0.1:{server.getsockname()[1]}", folder=tmp_path)
        path.write_text(header.format(name=name))
        with pytest.raises(InputError, match="same folder"):
            read_recording(path)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_wfdb_without_its_samples(tmp_path):
    header = made.write_wfdb(tmp_path / "a", ["EMG"], COUNTS[:1])
    header.with_suffix(".dat").unlink()
    with pytest.raises(InputError, match=r"a\.dat, which is not beside it"):
        read_recording(header)
