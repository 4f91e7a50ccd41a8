"""The measures for papers, against closed forms and scipy."""

import re

import numpy as np
import pytest
from scipy import signal

import emg_stream
from emg_stream.analysis.offline.pairs import cocontraction, symmetry
from tests.report.helpers import RATE, STEADY, TIRING, analyze, command, emg, rows_of, write_recording
from tests.support import assert_refused

SOS = signal.butter(4, (20, 450), "bandpass", fs=RATE, output="sos")
EMG_BAND = signal.butter(2, (40, 160), "bandpass", fs=RATE, output="sos")


def muscle(seconds, *bursts, seed=0, rest=0.005):
    """Return noise in the band of EMG with an RMS of `rest`, and of `level` from each `start` to `end`."""
    t = np.arange(round(seconds * RATE)) / RATE
    x = signal.sosfilt(EMG_BAND, np.random.default_rng(seed).normal(size=len(t)))
    size = np.full(len(t), rest)
    for start, end, level in bursts:
        size[(t >= start) & (t < end)] = level
    return size * x / x.std()


def run(*channels, **options):
    names = list("abc"[: len(channels)])
    return emg_stream.analyze(np.column_stack(channels), RATE, "mV", names=names, mains="off", **options)


def test_a_range_is_that_part_alone_on_the_recordings_time_axis():
    x = emg(TIRING, 39)
    part, alone = run(x, start=6, end=36, markers={2: "before", 38: "after"}), run(x[6000:36000])
    np.testing.assert_allclose(part.windows.t, alone.windows.t + 6)
    np.testing.assert_array_equal(part.windows.mdf, alone.windows.mdf)
    for table, key in (
        ("repetitions", "end"),
        ("onsets", "onset"),
        ("summary", "verdict_t"),
        ("sets", "end"),
    ):
        np.testing.assert_allclose(getattr(part, table)[key], getattr(alone, table)[key] + 6)
    assert part.segments[["label", "start", "end"]].values.tolist() == [["before", 6, 36]]
    assert "30 s from 6 to 36 s" in part.methods


def test_segments_have_the_amplitude_and_spectrum_of_their_own_samples():
    x = muscle(22, (2, 12, 0.5), (12, 22, 0.08))
    found = run(x, markers={2: "hard", 12: "light", 21.5: "last"}, mvc={"a": 2.0}).segments
    assert found.label.tolist() == ["", "hard", "light", "last"]
    filtered = signal.sosfilt(SOS, x - x[0])
    for row in found.itertuples():
        own = filtered[round(row.start * RATE) : round(row.end * RATE)]
        f, power = (each[6:116] for each in signal.welch(own, RATE, nperseg=256))
        assert (row.rms, row.rms_mvc) == pytest.approx(np.sqrt(np.mean(own**2)) * np.array([1, 50]), rel=1e-6)
        assert row.mnf == pytest.approx(f @ power / power.sum(), rel=0.02)


def test_a_trial_gives_the_maximum_in_every_table():
    trials = [np.column_stack([muscle(6, (1, 5, level), seed=1)]) for level in (0.4, 1.0)]
    assert run(trials[1], mvc=trials).summary.rms_peak_mvc[0] == pytest.approx(100)
    found = run(muscle(12, (2, 10, 0.3)), mvc=trials)
    maximum = found.summary.mvc_rms[0]
    assert maximum == pytest.approx(1.1, abs=0.08)
    assert found.summary.rms_work_mvc[0] == pytest.approx(30 / maximum, rel=0.06)
    for table in (found.windows, found.repetitions, found.onsets):
        np.testing.assert_allclose(table.rms_mvc, 100 * table.rms / maximum)
    assert f"a {maximum:.3g} mV" in found.methods


@pytest.mark.parametrize(("ratio", "within_s"), [(10, 0.01), (4, 0.025)])
def test_onsets_and_offsets_of_abrupt_bursts(ratio, within_s):
    starts = 1 + 0.9 * np.arange(40)
    found = run(muscle(38, *[(start, start + 0.4, 0.005 * ratio) for start in starts])).onsets
    assert len(found) == len(starts)
    assert np.median(abs(found.onset - starts)) < within_s
    assert np.median(abs(found.offset - starts - 0.4)) < 0.025


def test_stirring_is_no_burst_but_light_work_beside_a_maximum_is():
    found = run(muscle(10, (2, 3, 2.0), (5, 5.3, 0.015), (7, 8, 0.1))).onsets
    assert found.onset.tolist() == pytest.approx([2, 7], abs=0.02)


def test_an_edge_that_was_not_seen_is_not_made_up():
    x = muscle(9, (0, 1, 0.3), (3, 6, 0.3), (8, 9, 0.3))
    x[4000:5000] = np.nan
    found = run(x).onsets
    np.testing.assert_allclose(found.onset, [np.nan, 3, np.nan, 8], atol=0.03)
    np.testing.assert_allclose(found.offset, [1, np.nan, 6, np.nan], atol=0.08)


def test_without_rest_there_are_no_onsets_unless_the_user_names_one():
    assert run(muscle(10, rest=0.3)).onsets.empty
    assert run(muscle(10)).onsets.empty
    dead = np.concatenate([np.zeros(3000), muscle(8, (3, 5, 0.3))])
    assert run(dead).onsets.onset.tolist() == pytest.approx([6], abs=0.02)
    assert run(muscle(8, (4, 6, 0.3)), rest=(0.5, 2)).onsets.onset.tolist() == pytest.approx([4], abs=0.02)
    assert run(muscle(0.6, (0.3, 0.5, 0.3))).onsets.onset.tolist() == pytest.approx([0.3], abs=0.02)


def test_the_formulas_on_steady_envelopes():
    assert cocontraction(np.full(9, 0.2), np.full(9, 0.6)) == pytest.approx((50, 0.8 / 3))
    assert symmetry(0.2, 0.6) == pytest.approx((100, 100 / 3))


def test_a_pair_is_compared_while_it_works_and_not_at_rest():
    a, b = muscle(16, (2, 12, 0.2)), muscle(16, (2, 12, 0.3), seed=1)
    found = run(a, b, pairs=[("a", "b")], mvc={"a": 1.0, "b": 0.5}, markers={13: "rest"}).pairs
    whole, _, rest = found.itertuples()
    assert (whole.cocontraction_pct, whole.cocontraction_rudolph) == pytest.approx((50, 0.8 / 3), rel=0.06)
    assert (whole.symmetry_index_pct, whole.symmetry_index_mvc_pct) == pytest.approx((40, 100), abs=2)
    assert (np.isnan(rest.cocontraction_pct), rest.note) == (True, "Neither muscle was active")


def test_a_silent_or_dead_partner_gives_no_false_figure():
    a = muscle(12, (2, 10, 0.3))
    silent, dead = run(a, muscle(12, seed=1), 0 * a, pairs=[("a", "b"), ("a", "c")]).pairs.itertuples()
    assert np.isnan([silent.cocontraction_pct, dead.cocontraction_pct, dead.symmetry_index_pct]).all()
    assert "b was never active" in silent.note
    assert "no usable signal" in dead.note


def test_the_methods_give_actual_numbers_and_mark_the_unknown():
    text = run(emg(STEADY, 8), band=(30, 400), slow_window_ms=500).methods
    for words in ("1000 Hz", "30–400 Hz", "windows of 0.51 s", "bins of 3.91 Hz", emg_stream.__version__):
        assert words in text
    assert "[skin preparation]" in re.findall(r"\[.*?\]", text)


@pytest.mark.slow
def test_the_flags_reach_the_tables_and_the_report(tmp_path):
    channels = {"left": muscle(12, (2, 10, 0.2)), "right": muscle(12, (2, 10, 0.4), seed=1)}
    path = write_recording(tmp_path / "legs.csv", channels)
    flags = "--start", "1", "--end", "11", "--marker", "6:=<late>", "--pair", "left,right", "--rest", "1-1.8"
    folder = analyze(path, tmp_path / "out", *flags, "--mvc", path, "--mvc", "right=4")
    left, right = rows_of(tmp_path / "out" / "summary.csv")
    assert [float(row["rms_peak_mvc"]) for row in (left, right)] == pytest.approx([100, 11], abs=1.5)
    assert [row["label"] for row in rows_of(folder / "pairs.csv")] == ["", "", "'=<late>"]
    page = (folder / "report.html").read_text(encoding="utf-8")
    for words in ("=&lt;late&gt;", "A: left, B: right", "%MVC", "from 1.0 to 11.0 s", "<mark>[skin"):
        assert words in page


@pytest.mark.parametrize(
    "flag", ["--marker=lift", "--marker=1:30", "--pair=a", "--rest=3", "--mvc=a=strong", "--start=-1"]
)
def test_a_bad_flag_gets_one_line(tmp_path, flag):
    assert_refused(command("analyze", tmp_path, "--out", tmp_path / "out", flag), 2, "give")
