import doctest
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import emg_stream
from tests.report.helpers import RATE, SPARSE, STEADY, TIRING, analyze, emg, write_recording
from tests.support import ROOT

X = np.column_stack([emg(SPARSE, 8), 0.5 * emg(STEADY, 8)]).round(6)
NAMES = ["biceps", "triceps"]
MEASURES = ["channel", "rms", "mdf", "repetitions", "rate_hz", "unit"]


@pytest.fixture(scope="module")
def result():
    return emg_stream.analyze(X, rate=RATE, unit="mV", names=NAMES)


def assert_same(found, result):
    pd.testing.assert_frame_equal(found.summary[MEASURES], result.summary[MEASURES], rtol=1e-6)


@pytest.mark.slow
def test_the_examples_in_the_docs_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(ROOT / "docs" / "python.md"), module_relative=False, encoding="utf-8")
    assert outcome.attempted > 15
    assert not outcome.failed


@pytest.mark.slow
def test_every_table_equals_the_commands_file(tmp_path):
    path = write_recording(tmp_path / "arm.csv", {"biceps": emg(TIRING, 39), "triceps": emg(STEADY, 39)})
    flags = "--marker", "20:late", "--pair", "biceps,triceps", "--mvc", "biceps=1", "--mvc", "triceps=2"
    folder = analyze(path, tmp_path / "out", *flags)
    found = emg_stream.analyze(path, markers={20: "late"}, pairs=NAMES, mvc={"biceps": 1, "triceps": 2})
    files = {name: folder / f"{name}.csv" for name in ("sets", "repetitions", "onsets", "segments", "pairs")}
    for name, file in (
        files | {"windows": folder / "features.csv", "summary": folder.parent / "summary.csv"}
    ).items():
        written, table = pd.read_csv(file, engine="pyarrow"), getattr(found, name)
        assert list(table.columns) == list(written.columns)
        for key in table:
            cells = [[None if pd.isna(v) or v == "" else v for v in each[key]] for each in (table, written)]
            assert cells[0] == cells[1], (name, key)
    assert found.summary.fatigue_level_peak[0] >= 2 > found.summary.fatigue_level_peak[1]


@pytest.mark.parametrize("order", "CF")
def test_the_callers_array_is_left_alone(order, result):
    mine = np.array(1000 * X, order=order)
    assert_same(emg_stream.analyze(mine, RATE, "uV", names=NAMES), result)
    np.testing.assert_array_equal(mine, 1000 * X)


def test_one_dimension_whole_numbers_and_dead_columns():
    counts = (X[:, 0] * 2000).astype(np.int16)
    assert emg_stream.analyze(counts, RATE).summary.repetitions.tolist() == [2]
    found = emg_stream.analyze(np.column_stack([0 * counts, counts, np.nan * counts]), RATE)
    assert found.summary.repetitions.tolist() == [0, 2, 0]
    assert found.summary.verdict[[0, 2]].tolist() == ["unknown"] * 2


TIMES = np.arange(len(X)) / RATE
FRAME = pd.DataFrame(X, columns=["biceps (mV)", "triceps (mV)"])


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.assign(time_ms=1000 * TIMES, subject="anna", **{"force (N)": X[:, 0]}),
        FRAME.set_index(pd.Index(TIMES + 100, name="time")),
        FRAME.set_index(TIMES),
        FRAME.set_index(pd.to_timedelta(TIMES, "s")).convert_dtypes(),
        FRAME.set_index(pd.date_range("2026-01-01", periods=len(X), freq="ms", tz="UTC")),
    ],
)
def test_a_frame_brings_its_rate_names_and_units(frame, result):
    before = frame.copy()
    assert_same(emg_stream.analyze(frame), result)
    pd.testing.assert_frame_equal(frame, before)


def test_rows_missing_from_a_frame_are_a_gap():
    found = emg_stream.analyze(FRAME.assign(time_s=TIMES).drop(range(4000, 5000)))
    assert found.summary.duration_s[0] == pytest.approx(8)
    assert found.onsets.query("channel == 'biceps'").onset.iloc[-1] == pytest.approx(6, abs=0.2)


@pytest.mark.slow
def test_a_raw_brings_its_emg_channels_and_annotations(result):
    import mne

    info = mne.create_info([*NAMES, "Cz", "loose", "STI"], RATE, ["emg", "emg", "eeg", "emg", "stim"])
    info["bads"] = ["loose"]
    raw = mne.io.RawArray(np.vstack([X.T, X.T, 0 * TIMES]) / 1000, info, first_samp=5000, verbose="error")
    raw.set_annotations(mne.Annotations([4.0], [0.0], ["lift"]))
    found = emg_stream.analyze(raw)
    assert_same(found, result)
    assert found.segments[["label", "start"]].values.tolist()[:2] == [["", 0], ["lift", 4]]
    np.testing.assert_array_equal(raw.get_data()[:2], X.T / 1000)


@pytest.mark.parametrize(
    ("data", "arguments", "words"),
    [
        (X, {"rate": None}, "rate=1000"),
        (FRAME, {"rate": None}, "sample rate"),
        (X.T, {}, "Transpose"),
        (X[:0], {}, "shape"),
        (X + 0j, {}, "complex"),
        (None, {}, "NoneType"),
        ([[1, 2], [3]], {}, "differ in length"),
        ("absent.csv", {}, "absent.csv"),
        (X, {"rate": -1}, "Bad rate"),
        (X, {"unit": "N"}, "Unknown unit"),
        (X, {"bnad": 3}, 'Did you mean "band"'),
        (X, {"loop": True}, "Unknown setting"),
        (X, {"names": ["a"]}, "names= gives 1"),
        (X, {"start": 9}, "lasts 8.0 s, and start= is 9"),
        (X, {"start": 3, "end": 2}, "must come after"),
        (X, {"end": "3"}, "give a number"),
        (X, {"markers": ["lift"]}, "Bad markers"),
        (X, {"markers": [np.nan]}, "Bad time"),
        (X, {"pairs": [("column 0", "column 0")]}, "two different"),
        (X, {"pairs": [("column 0", "quad")]}, 'matches "quad"'),
        (X, {"mvc": {"column 0": 0}}, "above 0"),
        (X, {"mvc": [0.5, 0.5]}, "with its channel"),
        (X, {"rest": (20, 21)}, "outside"),
        (X, {"detector": "best"}, '"live" or "mad"'),
    ],
)
def test_bad_input_is_named(data, arguments, words):
    with pytest.raises(emg_stream.InputError, match=words):
        emg_stream.analyze(data, **{"rate": RATE} | arguments)


@pytest.mark.slow
def test_save_replaces_nothing_unless_asked(result, tmp_path):
    (tmp_path / "notes.txt").write_text("mine", encoding="utf-8")
    short = emg_stream.analyze(X[:500], RATE, markers=[0.2])
    assert short.save(tmp_path) == tmp_path / "report.html"
    with pytest.raises(emg_stream.InputError, match="overwrite=True"):
        result.save(tmp_path)
    assert (tmp_path / "segments.csv").exists()
    result.save(tmp_path, overwrite=True)
    assert pd.read_csv(tmp_path / "summary.csv").channel.tolist() == NAMES
    assert {"segments.csv", "notes.txt"} & {each.name for each in tmp_path.iterdir()} == {"notes.txt"}
    assert not list(tmp_path.glob(".*"))


@pytest.mark.slow
@pytest.mark.parametrize("samples", [3, 300, len(X)])
def test_a_notebook_can_show_it_and_its_figure(samples):
    found = emg_stream.analyze(X[:samples], RATE, names=["<b>x</b>", "y"], pairs=[("<b>x</b>", "y")])
    assert "&lt;b&gt;x" in found._repr_html_()
    assert "<b>x</b>: unknown" in repr(found)
    assert found.plot()._repr_png_().startswith(b"\x89PNG")
    assert found.plot("y").axes[-1].get_xlim() == (0, samples / RATE)
    assert found.windows.mdf.dtype == found.tasks.start.dtype == np.float64


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "options"),
    [
        (X[:2], {}),
        (X[2000:2800], {"grid": True, "zero_phase": True, "detector": "mad"}),
        (0 * X, {"rest": (0, 1)}),
        (np.where(abs(TIMES - 4)[:, None] < 2, np.nan, X), {"start": 3, "end": 5}),
    ],
)
def test_hardly_any_signal_still_gives_a_clean_report(data, options, tmp_path):
    options = options | {"pairs": NAMES, "markers": [0, 0.1, 0.1, 4, 99], "mvc": {"biceps": 1}}
    found = emg_stream.analyze(data, RATE, "mV", names=NAMES, **options)
    page = re.sub('src="[^"]*"', "", found.save(tmp_path).read_text(encoding="utf-8"))
    assert not re.search(r"\b(nan|None|inf)\b", page)
    assert found.summary.verdict.tolist() == ["unknown"] * 2


def test_live_takes_an_array_and_gives_the_same_windows(result):
    records = list(emg_stream.live(X, rate=RATE, unit="mV", names=NAMES, speed="max"))
    assert records[0]["channels"] == NAMES
    mdf = [value for record in records if record["type"] == "slow" for value in record["mdf"]]
    assert mdf == result.windows.mdf.tolist()


def test_an_editor_sees_every_public_name_with_its_docstring():
    source = (ROOT / "emg_stream" / "__init__.py").read_text(encoding="utf-8")
    for name in set(emg_stream.__all__) - {"__version__"}:
        assert f" {name}" in source.partition("if TYPE_CHECKING:")[2]
        assert getattr(emg_stream, name).__doc__


@pytest.mark.slow
def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, emg_stream; sys.exit(bool({'numba', 'pandas', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
