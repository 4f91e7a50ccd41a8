import numpy as np
import pytest
import pywt
from scipy import signal

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.analysis.offline.extract import extract_features
from emg_stream.model.catalog import FEATURES, PRESETS
from emg_stream.model.errors import InputError
from emg_stream.model.results import Fast, Slow
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import StreamInfo

RATE = 1925.926
SPECTRAL = ["mdf", "mnf", "pkf", "ttp", "sm1", "sm2", "sm3", "freq_ratio", "di", "imnf"]


def emg(samples=1926, seed=0):
    shape = signal.butter(2, (30, 200), "bandpass", fs=RATE, output="sos")
    return 0.2 * signal.sosfilt(shape, np.random.default_rng(seed).normal(size=samples))


def test_time_domain_features_equal_their_formulas():
    x = emg() + 0.01
    d, limit = np.diff(x), 0.01 * x.std()
    expected = {
        "rms": np.sqrt(np.mean(x**2)),
        "mav": np.mean(abs(x)),
        "iemg": np.sum(abs(x)),
        "var": np.var(x),
        "wl": np.sum(abs(d)),
        "wl_per_s": np.sum(abs(d)) * RATE / len(x),
        "zc": np.sum((x[:-1] * x[1:] < 0) & (abs(d) > limit)),
        "ssc": np.sum((d[:-1] * d[1:] < 0) & (abs(d[1:]) > limit)),
        "wamp": np.sum(abs(d) > 0.05),
        "log": np.exp(np.mean(np.log(abs(x) + 1e-10))),
        "dasdv": np.sqrt(np.sum(d**2) / (len(x) - 1)),
    }
    assert extract_features(x, RATE, expected) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("key", "options", "count"),
    [
        ("zc", {"threshold": 0}, 5),
        ("zc", {"threshold": 1}, 4),
        ("zc", {"threshold": 1, "zc_rule": "dead_band"}, 2),
        ("zc", {"threshold_std": 2.2}, 1),
        ("ssc", {"threshold": 1}, 3),
        ("ssc", {"threshold": 16, "ssc_rule": "product"}, 1),
        ("wamp", {"wamp_threshold": 3}, 3),
    ],
)
def test_threshold_variants(key, options, count):
    assert extract_features([2, -2, 3, -0.1, 0.1, -2.5], 1000, key, **options)[key] == count


@pytest.mark.parametrize(
    ("samples", "options", "scipy_options"),
    [
        (1926, {}, {"nperseg": 256}),
        (1926, {"segment": 500}, {"nperseg": 500}),
        (600, {"spectrum": "welch_quarter"}, {"nperseg": 150}),
        (1926, {"spectrum": "welch_quarter"}, {"nperseg": 256}),
        (1926, {"spectrum": "periodogram"}, {"nperseg": 1926, "window": "boxcar"}),
    ],
)
def test_spectral_features_equal_their_formulas(samples, options, scipy_options):
    x = emg(samples) + 5
    f, power = signal.welch(x, RATE, **scipy_options)
    df, inside = f[1], (f >= 20) & (f <= 450)
    f, power = f[inside], power[inside]
    shares = np.cumsum([0, *power]) / power.sum()
    expected = {
        "mdf": np.interp(0.5, shares, [f[0] - df / 2, *(f + df / 2)]),
        "mnf": np.average(f, weights=power),
        "pkf": f[power.argmax()],
        "ttp": power.sum() * df,
        "freq_ratio": power[f >= 100].sum() / power[f < 100].sum(),
        "di": np.sum(power / f) / np.sum(power * f**5),
    } | {f"sm{n}": np.average(f**n, weights=power) for n in (1, 2, 3, 5, -1)}
    assert extract_features(x, RATE, expected, **options) == pytest.approx(expected, rel=1e-9, abs=0)
    assert extract_features(x, RATE, "mdf", mdf_rule="first_bin", **options)["mdf"] == pytest.approx(
        f[np.argmax(shares[1:] >= 0.5)]
    )


def test_known_answers():
    time = np.arange(4000) / 1000
    tones = extract_features(
        0.5 * np.sin(2 * np.pi * 100 * time) + 0.3 * np.sin(2 * np.pi * 150 * time), 1000
    )
    assert tones["mnf"] == pytest.approx(113.2, abs=0.05)
    assert tones["ttp"] == pytest.approx(0.17, abs=1e-3)
    noise = extract_features(np.random.default_rng(0).normal(size=100_000), 1000, "basic")
    assert noise["rms"] / noise["mav"] == pytest.approx(1.253, abs=0.005)
    sine = extract_features(np.sin(2 * np.pi * 7 * time), 1000, "basic")
    assert sine["rms"] / sine["mav"] == pytest.approx(1.111, abs=0.001)


def test_mdf_resolves_a_step_far_smaller_than_a_bin():
    time = np.arange(1926) / RATE
    tones = np.sin(2 * np.pi * time[:, None] * np.arange(70, 80))
    np.testing.assert_allclose(extract_features(tones, RATE, "mdf")["mdf"], np.arange(70, 80), atol=0.5)


def test_a_tone_above_the_band_does_not_rule_di():
    noisy = emg() + 0.05 * np.sin(2 * np.pi * 800 * np.arange(1926) / RATE)
    assert extract_features(noisy, RATE)["di"] / extract_features(emg(), RATE)["di"] == pytest.approx(
        1, abs=1e-3
    )


@pytest.mark.parametrize(("samples", "level"), [(1000, 5), (200, 4), (40, 2)])
def test_wire51_equals_pywavelets_and_flags_a_short_window(samples, level):
    x = emg(samples)
    details = pywt.wavedec(x, "sym5", "symmetric", level)
    ratio = np.sum(details[1] ** 2) / np.sum(details[-1] ** 2)
    expected = {"wire51": ratio, "wire51_literal": ratio}
    flags = {"wire51_level": level, "wire51_literal_level": level} if level < 5 else {}
    assert extract_features(x, 1000, expected) == pytest.approx(expected | flags, rel=1e-6)


def test_wire51_is_about_the_same_at_every_rate_but_the_literal_form_is_not():
    rng = np.random.default_rng(0)
    tones, phases = rng.uniform(15, 420, 600), rng.uniform(0, 2 * np.pi, 600)
    found = [
        extract_features(
            np.sin(2 * np.pi * np.arange(2 * rate)[:, None] / rate * tones + phases) @ (1 / tones),
            rate,
            ["wire51", "wire51_literal"],
        )
        for rate in (1000, 1259, 1926, 2148, 4000)
    ]
    assert [each["wire51"] for each in found] == pytest.approx([found[0]["wire51"]] * 5, rel=0.05)
    assert found[-1]["wire51_literal"] > 20 * found[0]["wire51_literal"]


def test_a_window_gives_what_a_run_gives_for_it():
    analyzer = Analyzer(StreamInfo(RATE, ("a", "b"), "mV"), AnalysisSettings(features="all", mains="off"))
    results = analyzer.push(np.column_stack([emg(6000, 1), emg(6000, 2)]))
    start, read = analyzer.start, analyzer.fast.filtered.read
    fast, slow = ([r for r in results if isinstance(r, kind)][-1] for kind in (Fast, Slow))
    live = dict(zip([column.key for column in start.fast.columns], fast.values[-1], strict=True))
    alone = extract_features(read(fast.end - start.fast.window, fast.end), RATE, live, threshold=0.01)
    end = round(slow.t * RATE)
    alone |= extract_features(read(end - start.slow.window, end), RATE, FEATURES.keys() - live.keys())
    for key in FEATURES:
        np.testing.assert_allclose(alone[key], (live | slow.values)[key], rtol=1e-4, err_msg=key)


def test_one_channel_gives_floats_and_several_give_arrays():
    x = np.column_stack([emg(seed=seed) for seed in range(9)])
    together, last = extract_features(x, RATE), extract_features(list(x[:, -1]), RATE)
    assert list(together) == list(last) == list(FEATURES)
    assert {type(value) for value in last.values()} == {float}
    assert {key: value[-1] for key, value in together.items()} == pytest.approx(last, abs=0, rel=1e-9)
    assert list(extract_features(x, RATE, ["standard", "MPF"])) == [*PRESETS["standard"], "mnf"]


def test_integers_do_not_overflow():
    x = np.tile(np.array([30000, -30000], np.int16), 50)
    assert extract_features(x, 1000, ["rms", "wl"]) == {"rms": 30000, "wl": 99 * 60000}


@pytest.mark.parametrize("x", [emg(255), np.full(1000, 3.3), 1e-12 * emg()], ids=["short", "flat", "tiny"])
def test_without_a_spectrum_its_features_are_nan(x):
    found = extract_features(x, RATE)
    assert np.isnan([found[key] for key in SPECTRAL]).all()
    assert found["rms"] > 0


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_missing_sample_spoils_its_own_channel_only(bad):
    x = np.column_stack([emg(), emg()])
    x[-1, 0] = bad
    assert {tuple(np.isnan(value)) for value in extract_features(x, RATE).values()} == {(True, False)}


@pytest.mark.parametrize("samples", [1, 2, 3, 20])
def test_the_shortest_windows_have_an_amplitude(samples):
    assert extract_features(np.full(samples, -2.0), RATE)["mav"] == pytest.approx(2)


def test_a_band_without_bins_gives_nan():
    assert np.isnan(list(extract_features(emg(), 10, SPECTRAL).values())).all()


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (([], RATE), {}, "shape"),
        ((np.ones((3, 3, 3)), RATE), {}, "samples × channels"),
        ((["a"], RATE), {}, "real numbers"),
        (([1j], RATE), {}, "real numbers"),
        (([[1, 2], [3]], RATE), {}, "one length"),
        (([1], 0), {}, "rate_hz"),
        (([1], np.nan), {}, "rate_hz"),
        (([1], "fast"), {}, "rate_hz"),
        (([1], RATE, ["rmss"]), {}, 'Unknown feature "rmss"'),
        (([1], RATE, [3]), {}, 'Unknown feature "3"'),
        (([1], RATE), {"treshold": 1}, 'Did you mean "threshold"'),
        (([1], RATE), {"band": (450, 20)}, "band"),
        (([1], RATE), {"threshold": 1, "threshold_std": 1}, "not both"),
        (([1], RATE), {"segment": 64, "spectrum": "periodogram"}, "own segment"),
    ],
)
def test_bad_input_is_named(arguments, options, words):
    with pytest.raises(InputError, match=words):
        extract_features(*arguments, **options)
