import re

import numpy as np
import pytest

from tests.formats import samples
from tests.formats.samples import emg, found, rows_of, seconds, text, warned

TOP = (
    "Application:, Trigno Discover (1.7.0)",
    "Date/Time:, 4/10/2026 12:13:39 PM",
    "Collection Length (seconds):, 1",
)


def european(content, separator):
    return re.sub(r"(?<=\d)\.(?=\d+(?![.\d]))", ",", content.replace(",", separator))


def test_discover_keeps_each_rate_and_length(read):
    recording = read(samples.discover())
    assert found(recording) == [
        ("bíceps (101): EMG 1", 0, 1259.2593, "mV", 234),
        ("triceps (102): EMG 1", 2, 2148.1481, "mV", 400),
    ]
    assert [signal.data.shape for signal in recording.signals()] == [(400, 1), (234, 1)]
    assert recording.warnings == ()


def test_discover_with_quattro_duo_ekg_analog_and_envelope(read):
    names = [
        *(f"EMG {n} (mV)" for n in (1, 2, 3, 4, 1, 2)),
        "ACC X (G)",
        "EKG 1 (mV)",
        "Analog 1 (V)",
        "EMG RMS 1 (mV)",
    ]
    recording = read(
        text(
            *TOP,
            "Quattro (1), , , , EMG duo (2), , , heart (3), sync (4), EMG 5 (5)",
            "sensor mode: 296, , , , sensor mode: 1, , , sensor mode: 55, sensor mode: 41, sensor mode: 9",
            ", ".join(names),
            ", ".join(["2222.2222 Hz"] * 9 + ["-1 Hz"]),
            *rows_of(*map(emg, range(10)), separator=", "),
        )
    )
    assert [c.name for c in recording.channels] == [
        *(f"Quattro (1): EMG {n}" for n in (1, 2, 3, 4)),
        *(f"EMG duo (2): EMG {n}" for n in (1, 2)),
    ]
    assert [c.reason.split()[1] for c in recording.left_out] == ["motion", "heart", "an", "envelope,"]


def test_discover_2_with_time_columns_periods_and_markers(read):
    lines = rows_of(seconds(1000), emg(0), seconds(2000), emg(1), [""], separator=", ")
    lines[0] += ", General, E1, lift, 0.25, , "
    recording = read(
        text(
            *TOP,
            "a (1), , b (2)",
            "sensor mode: 40, , sensor mode: 40",
            "EMG 1 Time Series (s), EMG 1 (mV), EMG 1 Time Series (s), EMG 1 (mV)",
            ", 1000 Hz, , 2000 Hz",
            ", 0.001 s, , 0.0005 s, , Type, Name, Label, Time (s), , Pair",
            *lines,
        )
    )
    assert found(recording) == [("a (1): EMG 1", 1, 1000, "mV", 400), ("b (2): EMG 1", 3, 2000, "mV", 400)]
    assert [(event.t, event.message) for event in recording.events] == [(0.25, "lift")]
    assert recording.warnings == ()


@pytest.mark.parametrize(
    ("stated", "exact"), [(1259, 1259.2593), (2148, 2148.1481), (1926, 1925.9259), (1000, 1000)]
)
def test_old_discover_rates_are_unrounded(read, stated, exact):
    recording = read(text(*TOP, "a (1), ", "sensor mode: 50, ", f"EMG 1 ({stated}Hz), ", *rows_of(emg())))
    assert found(recording) == [("a (1): EMG 1", 0, exact, "mV", 400)]
    assert warned(recording, "states no unit")


@pytest.mark.parametrize("separator", [";", ","])
@pytest.mark.parametrize(
    "content",
    [samples.discover(), samples.emgworks(), samples.emgworks(preamble=False)],
    ids=["discover", "emgworks", "bare"],
)
def test_european_locales(read, content, separator):
    clean, local = read(content), read(european(content, separator).encode("latin-1"))
    assert found(local) == found(clean)
    for mine, right in zip(local.channels, clean.channels, strict=True):
        np.testing.assert_array_equal(mine.values, right.values)


def test_comma_as_both_marks_with_bare_zeros_and_exponents(read):
    values = [0.0, 0.0, -1.762417e-05, 5e-05, 0.0, 0.0002955825, -0.25] * 30
    stamps = [f"{23.27493 + n / 1000:.7g}" for n in range(len(values))]
    cells = [f"{value:.7G}" for value in values]
    lines = [line.replace(".", ",") for line in rows_of(stamps, cells, stamps, cells)]
    recording = read(text('X[s],"a: EMG 1",X[s],"b: EMG 2"', *lines))
    assert [c.rate_hz for c in recording.channels] == [1000, 1000]
    assert [c.values.tolist() for c in recording.channels] == [values, values]


def test_emgworks_long_preamble_and_suffixes(read):
    labels = [
        f"Label: s {n}: ACC.X {n} Sampling frequency: 1.481481e+002 Unit: °/s Domain Unit: s"
        for n in range(800)
    ]
    names = ["a: EMG 1 (IM)", "b: EMG 2->TShift", "a: EMG 1 (IM)->Filter", "c: EMG 3->RMS", "d: EKG 4"]
    header = ",".join(["X [s]", *(f"{name} [V]" for name in names)])
    content = text(*labels, header, *rows_of(seconds(1000, 20), *(emg(n, 20) for n in range(5))))
    recording = read(content.encode("latin-1"))
    assert found(recording) == [("a: EMG 1 (IM)", 1, 1000, "V", 20), ("b: EMG 2->TShift", 2, 1000, "V", 20)]


def test_emgworks_zero_padding_is_cut_and_zero_samples_are_kept(read):
    short = np.concatenate([emg(0, 200), np.zeros(50)])
    padding = np.zeros(150)
    lines = rows_of([*seconds(1250, 250), *padding], [*short, *padding], seconds(2000), emg(1))
    recording = read(text("X[s],a: EMG 1,X[s],b: EMG 2", *lines))
    assert found(recording) == [("a: EMG 1", 1, 1250, "V", 250), ("b: EMG 2", 3, 2000, "V", 400)]


def test_rates_that_differ_by_rounding_form_one_signal(read):
    stamps = seconds(17 / 0.0135)
    lines = rows_of([f"{t:.5f}" for t in stamps[:300]], emg(0, 300), stamps, emg(1))
    (signal,) = read(text("X[s],a: EMG 1,X[s],b: EMG 2", *lines)).signals()
    assert signal.info.rate_hz == pytest.approx(17 / 0.0135, rel=1e-6)


def test_a_spoiled_time_column_does_not_borrow_another_sensor_s(read):
    lines = rows_of(np.zeros(400), emg(0), seconds(148), emg(1))
    assert read(text("X[s],a: EMG 1,X[s],a: ACC.X 1", *lines)).channels[0].rate_hz is None


def test_an_empty_cell_after_the_slow_columns_ended_shifts_nothing(read):
    lines = samples.discover().splitlines()
    lines[7 + 300] = ", , "
    values = read(text(*lines)).channels[1].values
    np.testing.assert_array_equal(values, np.where(np.arange(400) == 300, np.nan, emg(1)))


def test_api_example(read):
    lines = rows_of(emg(0), emg(1, 30), emg(2, 30))
    recording = read(
        text("(1)Avanti Sensor,,(0)Quattro", "EMG 1 (1925.926),ACC X (148.148),EMG RMS 1 (222.222)", *lines)
    )
    assert (recording.format, found(recording)) == (
        "delsys-api-demo",
        [("(1)Avanti Sensor: EMG 1", 0, 1925.926, "mV", 400)],
    )
