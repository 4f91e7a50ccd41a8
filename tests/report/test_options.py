import numpy as np
import pytest
from scipy import signal

from emg_stream.report.findings.channel import statistics
from tests.report.helpers import (
    RATE,
    SPARSE,
    analyze,
    emg,
    manifest,
    numbers,
    rows_of,
    write_recording,
)

X = emg(SPARSE, 14) * np.where(abs(np.arange(14 * RATE) / RATE - 6.5) < 1.5, 0.6, 1)
SOS = signal.butter(4, (20, 450), "bandpass", fs=RATE, output="sos")
FILTERED = signal.sosfilt(SOS, X - X[0])


@pytest.fixture
def path(tmp_path):
    return write_recording(tmp_path / "three.csv", {"biceps": X})


def test_the_mad_detector_reports_its_threshold_and_normalisation(path, tmp_path):
    folder = analyze(path, tmp_path / "out", "--detector", "mad", "--expected-reps", "4")
    rows, described = rows_of(folder / "repetitions.csv"), manifest(folder)
    np.testing.assert_allclose(numbers(rows, "start"), [2, 6, 10], atol=0.15)
    peak = abs(FILTERED).max()
    envelope = np.convolve(abs(FILTERED) / peak, np.ones(104) / 104, "same")
    threshold = np.median(envelope) + 6 * np.median(abs(envelope - np.median(envelope)))
    assert described["channels"][0]["normalisation"]["peak"] == pytest.approx(peak, rel=1e-4)
    assert described["channels"][0]["thresholds"]["mad_envelope"] == pytest.approx(threshold, rel=0.02)
    first = FILTERED[round(float(rows[0]["start"]) * RATE) : round(float(rows[0]["end"]) * RATE)] / peak
    assert float(rows[0]["rms_normalised"]) == pytest.approx(np.sqrt(np.mean(first**2)), rel=1e-4)
    assert described["warnings"] == ["biceps: found 3 of the 4 expected repetitions."]


@pytest.mark.parametrize("detector", ["live", "mad"])
def test_an_expected_count_keeps_the_strongest(path, tmp_path, detector):
    rows = rows_of(
        analyze(path, tmp_path / "out", "--detector", detector, "--expected-reps", "2") / "repetitions.csv"
    )
    assert [row["number"] for row in rows] == ["1", "2"]
    np.testing.assert_allclose(numbers(rows, "start"), [2, 10], atol=0.4)


def test_zero_phase_equals_filtering_forward_and_backward(path, tmp_path):
    rows = rows_of(analyze(path, tmp_path / "out", "--zero-phase") / "features.csv")[4:-4]
    both_ways = signal.sosfiltfilt(SOS, X)
    window = manifest(tmp_path / "out" / "three")["signals"][0]["fast_window_samples"]
    ends = np.rint(numbers(rows, "fast_t") * RATE).astype(int)
    expected = [np.abs(np.diff(both_ways[end - window : end])).sum() for end in ends]
    np.testing.assert_allclose(numbers(rows, "wl"), expected, rtol=1e-4)


def test_hht_writes_arrays_and_a_picture_per_repetition(path, tmp_path):
    folder = analyze(path, tmp_path / "out", "--hht", "--expected-reps", "2")
    rows = rows_of(folder / "repetitions.csv")
    assert sorted(each.name for each in (folder / "hht").iterdir()) == [
        f"01_biceps_00{number}.{kind}" for number in (1, 2) for kind in ("npz", "png")
    ]
    with np.load(folder / "hht" / "01_biceps_002.npz") as arrays:
        stretch = FILTERED[round(float(rows[1]["start"]) * RATE) : round(float(rows[1]["end"]) * RATE)]
        rebuilt = arrays["modes"].sum(axis=1) + arrays["residue"]
        np.testing.assert_allclose(rebuilt, (stretch - stretch.mean()) / stretch.std(), atol=1e-3)
        assert arrays["spectrum"].shape == (256, 256)
        assert arrays["energy_error"] == float(rows[1]["hht_energy_error"]) < 0.05


def test_only_the_features_asked_for_appear_with_their_window_statistics(path, tmp_path):
    (tmp_path / "settings.toml").write_text('features = ["iemg"]', encoding="utf-8")
    folder = analyze(path, tmp_path / "out", "--config", tmp_path / "settings.toml")
    described = manifest(folder)
    found = described["channels"][0]["window_statistics"]["all"]
    assert set(found) == {"iemg", "rms", "mdf", "mnf", "di", "wire51"}
    assert "zc" not in rows_of(folder / "features.csv")[0]
    assert described["signals"][0]["slow_window_samples"] == 1024
    iemg = np.lib.stride_tricks.sliding_window_view(abs(FILTERED), 1024)[::512].sum(axis=1)
    expected = {
        "mean": iemg.mean(),
        "std": iemg.std(),
        "min": iemg.min(),
        "max": iemg.max(),
        "count": len(iemg),
    }
    assert found["iemg"] == pytest.approx(expected | {"cv": iemg.std() / iemg.mean()}, rel=1e-4)


def test_statistics_need_three_valid_windows():
    found = statistics(np.array([1, np.nan, 2]))
    assert found.pop("count") == 2
    assert np.isnan(list(found.values())).all()


@pytest.mark.slow
def test_channels_of_two_rates_are_each_analysed_at_their_own(tmp_path):
    from edfio import Edf, EdfSignal

    signals = [
        EdfSignal(emg(SPARSE, 4, rate_hz), rate_hz, label=f"EMG {rate_hz}", physical_dimension="mV")
        for rate_hz in (2000, 1000)
    ]
    Edf(signals).write(tmp_path / "two.edf")
    folder = analyze(tmp_path / "two.edf", tmp_path / "out")
    assert [each["rate_hz"] for each in manifest(folder)["signals"]] == [2000, 1000]
    assert {row["channel"] for row in rows_of(folder / "features.csv")} == {"EMG 2000", "EMG 1000"}


def test_a_signal_shorter_than_a_window_gets_what_can_be_computed(tmp_path):
    x = X[2200:2700]
    folder = analyze(write_recording(tmp_path / "blip.csv", {"biceps": x}), tmp_path / "out")
    (row,) = rows_of(tmp_path / "out" / "summary.csv")
    filtered = signal.sosfilt(SOS, x - x[0])
    f, power = (each[6:116] for each in signal.welch(filtered, RATE, nperseg=256))
    assert float(row["rms"]) == pytest.approx(np.sqrt(np.mean(filtered**2)), rel=1e-4)
    assert float(row["mnf"]) == pytest.approx(f @ power / power.sum(), rel=1e-3)
    assert (row["verdict"], row["fatigue_reason"]) == ("unknown", "The signal is too short for a verdict")
    assert rows_of(folder / "features.csv") == []
    assert "0.50 s" in manifest(folder)["warnings"][0]
