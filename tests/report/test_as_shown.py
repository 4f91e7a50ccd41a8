"""The report of one of our own recordings gives what the screen showed."""

import numpy as np
import pytest

import emg_stream
from emg_stream.analysis.analyzer import analyze_signal
from emg_stream.clinic.task import Task
from emg_stream.clinic.task_events import TASK_BEGIN, TASK_END, TASK_PAUSE, TASK_RESUME, Standing
from emg_stream.model.profile import ChannelCalibration, Profile
from emg_stream.model.recording import Signal
from emg_stream.model.results import Event, Raw, Repetition, Slow, WorkSet
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import Gap, StreamInfo
from emg_stream.outputs.recorder import Recorder
from tests.engine.scripted import Scripted, curls, run
from tests.report.helpers import RATE, STEADY, TIRING, analyze, emg, rows_of
from tests.support import ROOT

pytestmark = pytest.mark.slow
INFO = StreamInfo(RATE, ("biceps", "triceps"), "mV")
FIRST = 27_100


def task_event(t, kind, state, **more):
    standing = Standing(
        attempt="a", task=Task(target=35), muscles=("biceps",), calibrated=True, state=state, **more
    )
    return Event(t, kind, "", standing.model_dump(mode="json") | {"noted": True})


@pytest.fixture(scope="module")
def late(tmp_path_factory):
    """A run that tires the biceps, its results, and a recording of only its last 12 s."""
    data = np.column_stack([emg(TIRING, 39), emg(STEADY, 39)])
    calibrations = [ChannelCalibration(name=name, noise_rms=0.004, mvc_rms=1.0) for name in INFO.channels]
    events = [
        task_event(28, TASK_BEGIN, "running"),
        task_event(30, TASK_PAUSE, "paused", reason="Paused by you"),
        task_event(32, TASK_RESUME, "running"),
        task_event(
            36, TASK_END, "fatigue", reason="biceps is fatigued", in_target_s=4.5, scored_s=6, repetitions=1
        ),
    ]
    profile = Profile(unit="mV", channels=calibrations)
    start, *results = analyze_signal(Signal(INFO, data), AnalysisSettings(), profile, events)
    later = [
        each
        for each in results
        if (isinstance(each, Slow | Event) and each.t > FIRST / RATE)
        or (isinstance(each, Repetition | WorkSet) and each.end > FIRST / RATE)
    ]
    path = tmp_path_factory.mktemp("late") / "late.xdf"
    recorder = Recorder(path)
    recorder.write([start, Raw(FIRST, data[FIRST:], 39.0), *later])
    recorder.close()
    return path, [each for each in later if isinstance(each, Slow)]


def test_a_recording_begun_in_mid_run_gives_the_screens_levels_and_counts(late):
    path, slow = late
    found = emg_stream.analyze(path)
    np.testing.assert_allclose(found.windows.t[::2], [each.t - FIRST / RATE for each in slow])
    for key in ("fatigue_level", "slowing_pct", "repetitions", "mdf"):
        np.testing.assert_array_equal(found.windows[key], np.ravel([each.values[key] for each in slow]))
    levels = np.array([each.values["fatigue_level"] for each in slow])
    assert found.summary.fatigue_level_peak.tolist() == np.nanmax(levels, axis=0).tolist()
    assert found.summary.fatigue_level_peak[0] >= 2
    assert found.summary.repetitions.tolist() == [12, 12]
    assert found.summary.basis.tolist() == ["shown"] * 2


def test_other_names_and_fewer_channels_keep_the_verdict_and_the_calibration(late):
    whole, renamed = emg_stream.analyze(late[0]), emg_stream.analyze(late[0], channels="triceps", names="arm")
    keys = ["verdict", "slowing_pct", "repetitions", "rms_mvc", "basis"]
    assert renamed.summary[keys].values.tolist() == whole.summary[keys].values.tolist()[1:]


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"fresh": True}, "as asked"), ({"band": (30, 400)}, "(band)"), ({"end": 11}, "a part")],
)
def test_a_fresh_analysis_says_that_it_is_one(late, options, cause):
    found = emg_stream.analyze(late[0], **options)
    assert found.summary.basis[0] == "analysed"
    assert found.summary.repetitions[0] < 6
    assert "fresh analysis" in found._repr_html_()
    assert cause in found._repr_html_()


def test_the_report_has_the_task_with_its_target_pause_score_and_stop(late, tmp_path):
    folder = analyze(late[0], tmp_path)
    page = (folder / "report.html").read_text(encoding="utf-8")
    for words in (
        "35",
        "Paused from 3 s to 5 s",
        "4.5 s in target (75 %), 1 repetition<",
        "STOP",
        "screen showed",
    ):
        assert words in page
    (row,) = rows_of(folder / "tasks.csv")
    assert [row[key] for key in ("target", "pauses", "in_target_pct", "state")] == [
        "35",
        "1",
        "75",
        "fatigue",
    ]


def test_a_recording_of_version_1_gets_a_report(tmp_path):
    folder = analyze(ROOT / "tests" / "fixtures" / "recording_v1_late.xdf", tmp_path)
    assert all(float(row["rms"]) > 0 for row in rows_of(tmp_path / "summary.csv"))
    assert "earlier version" in (folder / "report.html").read_text(encoding="utf-8")


def test_a_gap_of_a_month_keeps_true_times(tmp_path):
    month, x = 30 * 86_400, curls(8.5)
    run(Scripted([x, Gap(month * RATE + 500, "asleep"), x]), record=tmp_path / "gap.xdf")
    found = emg_stream.analyze(tmp_path / "gap.xdf", channels="left", markers={month: "back"}, detector="mad")
    before, after = np.split(found.onsets.onset.to_numpy(), 2)
    np.testing.assert_allclose(after - before, month + 9, rtol=0, atol=0.05)
    assert found.segments.rms[1] == pytest.approx(found.segments.rms[0], rel=0.01)
    assert len(found.windows) < 400
    assert found.save(tmp_path / "out").stat().st_size < 1e6
