"""Both lanes against plain numpy, scipy and PyWavelets on the same windows."""

from fractions import Fraction

import numpy as np
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.model.errors import InputError
from emg_stream.model.profile import ChannelCalibration, Profile
from emg_stream.model.results import Event, Fast, Repetition, Slow, fast_times
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import StreamInfo

TRIGNO = 26 / 0.0135
RATES = st.sampled_from([1000.0, 17 / 0.0135, TRIGNO, 2048.0, 4000.0])


def noise(seed, rate, seconds=3.0, channels=3):
    x = np.random.default_rng(seed).normal(size=(int(seconds * rate), channels))
    return signal.sosfilt(signal.butter(2, (40, 160), "bandpass", output="sos", fs=rate), x, axis=0) + 2.5


def analyse(x, rate, cuts=(), unit="mV", profile=None, **options):
    info = StreamInfo(rate, tuple(f"c{n}" for n in range(x.shape[1])), unit)
    analyzer = Analyzer(info, AnalysisSettings.parse({"mains": "off"} | options), profile)
    results = [result for chunk in np.split(x, sorted(cuts)) for result in analyzer.push(chunk)]
    return analyzer.start, results + analyzer.finish()


def fast_table(start, results):
    batches = [result for result in results if isinstance(result, Fast)]
    ends = [round(t * start.info.rate_hz) for batch in batches for t in fast_times(batch, start)]
    values = np.concatenate([batch.values for batch in batches])
    return ends, {column.key: values[:, n] for n, column in enumerate(start.fast.columns)}


def slows(results):
    return [result for result in results if isinstance(result, Slow)]


def band_passed(x, rate):
    """scipy's filter, started at steady state after the start and after each NaN."""
    sos = signal.butter(4, (20, 450), "bandpass", output="sos", fs=rate)
    y = np.full_like(x, np.nan)
    for channel in range(x.shape[1]):
        for run in np.ma.clump_unmasked(np.ma.masked_invalid(x[:, channel])):
            part = x[run, channel]
            y[run, channel] = signal.sosfilt(sos, part, zi=signal.sosfilt_zi(sos) * part[0])[0]
            y[run.start, channel] = (
                0  # scipy leaves a rounding error here, whose sign could count as a crossing
            )
    return y


def plain_time_domain(w, rate, threshold=0.01):
    d = np.diff(w, axis=0)
    values = {
        "rms": np.sqrt(np.mean(w**2, axis=0)),
        "mav": np.abs(w).mean(axis=0),
        "iemg": np.abs(w).sum(axis=0),
        "var": w.var(axis=0),
        "wl": np.abs(d).sum(axis=0),
        "wl_per_s": np.abs(d).sum(axis=0) * rate / len(w),
        "zc": ((w[:-1] * w[1:] < 0) & (np.abs(d) > threshold)).sum(axis=0),
        "ssc": ((d[:-1] * -d[1:] > 0) & (np.abs(d[1:]) > threshold)).sum(axis=0),
        "wamp": (np.abs(d) > 0.05).sum(axis=0),
        "log": np.exp(np.log(np.abs(w) + 1e-10).mean(axis=0)),
        "dasdv": np.sqrt(np.mean(d**2, axis=0)),
    }
    return {key: np.where(np.isnan(w).any(axis=0), np.nan, value) for key, value in values.items()}


def plain_slow(w, rate):
    f, p = signal.welch(np.nan_to_num(w), rate, nperseg=256, axis=0)
    df, inside = f[1], (f >= 20) & (f <= 450)
    f, p = f[inside], p[inside] + 1e-300
    edges = np.append(f - df / 2, f[-1] + df / 2)
    below = np.vstack([np.zeros(w.shape[1]), p.cumsum(axis=0)])
    ratio = Fraction(1000 / rate).limit_denominator(300)
    at_1000 = signal.resample_poly(w, ratio.numerator, ratio.denominator, padtype="symmetric")

    def wire(x):
        levels = pywt.wavedec(x, "sym5", level=5, axis=0)
        return (levels[1] ** 2).sum(axis=0) / (levels[-1] ** 2).sum(axis=0)

    values = {
        "mdf": np.array([np.interp(column[-1] / 2, column, edges) for column in below.T]),
        "mnf": f @ p / p.sum(axis=0),
        "di": (1 / f) @ p / (f**5 @ p),
        "pkf": f[p.argmax(axis=0)],
        "ttp": p.sum(axis=0) * df,
        "sm2": f**2 @ p / p.sum(axis=0),
        "freq_ratio": p[f >= 100].sum(axis=0) / p[f < 100].sum(axis=0),
        "wire51": wire(at_1000),
        "wire51_literal": wire(w),
    }
    return {key: np.where(np.isnan(w).any(axis=0), np.nan, value) for key, value in values.items()}


def assert_equals_plain_libraries(x, rate, cuts=(), after=0):
    start, results = analyse(x, rate, cuts, features="all")
    y = band_passed(x, rate)
    ends, table = fast_table(start, results)
    assert ends == list(range(start.fast.window, len(x) + 1, start.fast.hop))
    checked = [n for n, end in enumerate(ends) if end >= after]
    expected = [plain_time_domain(y[ends[n] - start.fast.window : ends[n]], rate) for n in checked]
    for key, values in table.items():
        np.testing.assert_allclose(values[checked], [row[key] for row in expected], rtol=1e-6, err_msg=key)
    late = [slow for slow in slows(results) if slow.t * rate >= after]
    assert len(late) >= 3
    for slow in late:
        end = round(slow.t * rate)
        for key, value in plain_slow(y[end - start.slow.window : end], rate).items():
            np.testing.assert_allclose(slow.values[key], value, rtol=1e-6, err_msg=key)


@settings(max_examples=10)
@given(st.integers(0, 999), RATES, st.integers(1, 19), st.lists(st.integers(0, 3000), max_size=30))
def test_features_equal_numpy_scipy_and_pywavelets(seed, rate, channels, cuts):
    assert_equals_plain_libraries(noise(seed, rate, channels=channels), rate, cuts)


@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(0, 3000), st.integers(1, 300), st.sampled_from([np.nan, np.inf]))
def test_a_missing_sample_spoils_only_its_own_windows_and_channel(seed, at, length, value):
    x = noise(seed, TRIGNO, seconds=4)
    x[at : at + length, 1] = value
    assert_equals_plain_libraries(x, TRIGNO)


@settings(max_examples=5)
@given(st.integers(0, 999), st.integers(1, 1900))
def test_a_huge_artefact_leaves_no_trace(seed, at):
    x = noise(seed, TRIGNO, seconds=5)
    x[at] = 1e12
    assert_equals_plain_libraries(x, TRIGNO, after=at + 2.5 * TRIGNO)


def test_windows_stay_right_when_the_rings_wrap():
    assert_equals_plain_libraries(noise(1, 1000.0, seconds=32, channels=1), 1000.0, cuts=range(7, 32000, 777))


@settings(max_examples=15)
@given(st.integers(0, 999), st.lists(st.integers(0, 20000), max_size=200), st.booleans())
@pytest.mark.slow
def test_any_chunking_gives_the_same_results(seed, cuts, grid):
    x = noise(seed, TRIGNO, seconds=11, channels=9) - 2.5
    t = np.arange(len(x)) / TRIGNO
    x *= 0.02 + (np.sin(2 * np.pi * t / 2.5) > 0)[:, None]
    x[:, 2] += np.where(t > 3, np.sin(2 * np.pi * 50 * t), 0)
    x[9000:9100] = np.nan
    options = {"mains": "auto", "features": "all", "grid": grid}
    (start, whole), (_, chunked) = analyse(x, TRIGNO, **options), analyse(x, TRIGNO, cuts, **options)

    def numbers(results):
        overall = [row for r in results if isinstance(r, Fast) and grid for row in r.overall]
        slow = [(r.t, r.values, r.overall) for r in slows(results)]
        return (
            fast_table(start, results),
            overall,
            slow,
            [r for r in results if isinstance(r, Event | Repetition)],
        )

    assert any(isinstance(result, Event) and result.kind == "mains" for result in whole)
    np.testing.assert_equal(numbers(chunked), numbers(whole))


@pytest.mark.parametrize("options", [{"fast_window_ms": 10}, {"fast_window_ms": 2500}, {"fast_hop_ms": 1}])
def test_other_fast_windows(options):
    x = noise(3, TRIGNO)
    start, results = analyse(x, TRIGNO, cuts=range(5, 5000, 41), **options)
    ends, table = fast_table(start, results)
    y = band_passed(x, TRIGNO)
    for key in ("rms", "wl", "ssc"):
        expected = [plain_time_domain(y[end - start.fast.window : end], TRIGNO)[key] for end in ends[::7]]
        np.testing.assert_allclose(table[key][::7], expected, rtol=1e-6)


def test_threshold_variants():
    x = noise(4, TRIGNO)
    start, results = analyse(x, TRIGNO, threshold=0.002, zc_rule="dead_band", ssc_rule="product")
    ends, table = fast_table(start, results)
    w = band_passed(x, TRIGNO)[ends[-1] - start.fast.window : ends[-1]]
    a, b, d = w[:-1], w[1:], np.diff(w, axis=0)
    assert list(table["zc"][-1]) == list(
        ((a > 0.002) & (b < -0.002) | (a < -0.002) & (b > 0.002)).sum(axis=0)
    )
    assert list(table["ssc"][-1]) == list((d[:-1] * -d[1:] > 0.002).sum(axis=0))


def test_a_profile_gives_percent_mvc_and_thresholds_of_three_times_the_noise():
    x = noise(5, TRIGNO, channels=2)
    channels = [ChannelCalibration(name=f"c{n}", noise_rms=0.02 * n, mvc_rms=1.0 + n) for n in (1, 0)]
    start, results = analyse(x, TRIGNO, profile=Profile(unit="mV", channels=channels))
    ends, table = fast_table(start, results)
    expected = plain_time_domain(
        band_passed(x, TRIGNO)[ends[-1] - start.fast.window : ends[-1]], TRIGNO, [0, 0.06]
    )
    np.testing.assert_allclose(table["rms_mvc"][-1], 100 * expected["rms"] / [1, 2])
    assert list(table["zc"][-1]) == list(expected["zc"])


def test_an_offset_does_not_ring_and_a_flat_channel_has_no_spectrum():
    start, results = analyse(np.full((4000, 1), 32768.0), TRIGNO, unit="counts")
    assert not fast_table(start, results)[1]["rms"].any()
    assert all(
        np.isnan(slow.values[key]) for slow in slows(results) for key in ("mdf", "mnf", "di", "wire51")
    )


def test_only_what_is_asked_for_is_computed():
    start, results = analyse(noise(6, TRIGNO), TRIGNO, features="wamp,sm4")
    assert [column.key for column in start.fast.columns] == ["wamp", "rms"]
    assert {"sm4", "mdf"} <= set(slows(results)[0].values)
    assert "imnf" not in slows(results)[0].values


def test_wire51_is_about_the_same_at_every_rate():
    rng, seconds = np.random.default_rng(7), 27
    f = np.arange(20 * seconds, 450 * seconds) / seconds
    lines = f / np.sqrt(f**2 + 60**2) / (f**2 + 120**2) * np.exp(2j * np.pi * rng.random(len(f)))
    indices = []
    for samples in (27000, 34000, 52000, 58000, 108000):
        x = np.fft.irfft(np.concatenate([np.zeros(20 * seconds), lines]), samples) * samples
        results = analyse(x[:, None], samples / seconds)[1]
        indices.append(np.median([slow.values["wire51"] for slow in slows(results)]))
    assert max(indices) / min(indices) < 1.2


def test_a_window_too_short_for_five_wavelet_levels_is_flagged():
    info = StreamInfo(1000.0, ("a",), "mV")
    assert not Analyzer(info, AnalysisSettings()).notes()
    assert "wire51 uses level 4" in Analyzer(info, AnalysisSettings(slow_window_ms=250)).notes()[0].message


def test_a_low_rate_lowers_the_band_edge_and_says_so():
    analyzer = Analyzer(StreamInfo(250.0, ("a",), "mV"), AnalysisSettings())
    assert "112 Hz" in analyzer.notes()[0].message
    slow = slows(analyzer.push(np.random.default_rng(0).normal(size=(1000, 1))))[-1]
    assert 50 < slow.values["mdf"][0] < 80
    assert np.isnan(slow.values["wire51"][0])


@pytest.mark.parametrize(
    ("rate", "options", "words"),
    [(1000.0, {"band": "20-25"}, "--band"), (1000.0, {"segment": 300}, "power of two")],
)
def test_impossible_plans_are_refused(rate, options, words):
    with pytest.raises(InputError, match=words):
        Analyzer(StreamInfo(rate, ("a",), "mV"), AnalysisSettings(**options))


@pytest.mark.parametrize(("mains", "setting"), [(50, "auto"), (60, "auto"), (60, "60")])
def test_hum_is_found_and_notched_without_moving_the_spectrum(mains, setting):
    clean = noise(8, TRIGNO, seconds=30, channels=1)
    t = np.arange(len(clean))[:, None] / TRIGNO
    hum = 0.5 * np.sin(2 * np.pi * (mains + 0.02) * t) + 0.2 * np.sin(6 * np.pi * (mains + 0.02) * t)
    x = np.hstack([clean, clean + hum * (t > 5)])
    late = [slow.values for slow in slows(analyse(x, TRIGNO, mains=setting)[1]) if slow.t > 12]
    truth = [slow.values for slow in slows(analyse(clean, TRIGNO)[1]) if slow.t > 12]
    np.testing.assert_equal(late[-1]["mains_hz"], [np.nan, mains])
    for key, tolerance in (("mdf", 0.01), ("mnf", 0.01), ("di", 0.03)):
        found, expected = (np.mean([values[key] for values in run], axis=0) for run in (late, truth))
        np.testing.assert_allclose(found, expected[0], rtol=tolerance, err_msg=key)


def test_a_lone_tone_at_a_harmonic_is_not_taken_for_hum():
    tone = np.sin(2 * np.pi * 100 * np.arange(8000)[:, None] / 1000)
    start, results = analyse(tone, 1000.0, mains="auto")
    assert fast_table(start, results)[1]["rms"][-1] == pytest.approx(0.5**0.5, rel=0.01)
