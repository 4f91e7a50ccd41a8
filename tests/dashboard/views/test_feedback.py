import sys
from types import SimpleNamespace

import numpy as np
import pytest

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.clinic.cues import cue_for
from emg_stream.clinic.task import Task
from emg_stream.clinic.training import LEAD_IN_S, Training
from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.views.calibrate.outcome import Outcome
from emg_stream.dashboard.widgets import sound
from emg_stream.model.profile import ChannelCalibration, Profile
from emg_stream.model.results import Fast, Slow
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import StreamInfo


def calibrated(**mvc_rms):
    channels = [ChannelCalibration(name=name, noise_rms=0.004, mvc_rms=mvc) for name, mvc in mvc_rms.items()]
    return Profile(unit="mV", channels=channels)


class Person:
    """Gives a training exact efforts, in steps of 10 ms."""

    def __init__(self, **task):
        info, settings = StreamInfo(1000.0, ("left", "right"), "mV"), AnalysisSettings(fast_hop_ms=10)
        self.history, self.end = History(Analyzer(info, settings, calibrated(left=1, right=1)).start), 0
        self.training = Training(Task(**task), self.history, (0, 1))
        self.training.begin()

    def hold(self, seconds, left, right=0.0):
        values = np.empty((round(100 * seconds), len(self.history.start.fast.columns), 2))
        values[:] = left, right
        self.end += 10 * len(values)
        self._give(Fast(self.end, values))
        return cue_for(self.training, None)

    def judged(self, **verdict):
        values = self.history.verdict | {key: np.array(value, float) for key, value in verdict.items()}
        self._give(Slow(self.end / 1000, values, self.history.spectrum, self.history.spectrum))

    def _give(self, result):
        self.history.take([result])
        self.training.take([result])


def test_time_in_target_leaves_out_missing_signal():
    person = Person(target=40, tolerance=5)
    assert "On target" in person.hold(6, 43).words
    assert "No signal" in person.hold(3, np.nan).words
    assert "More" in person.hold(3, 30).words
    person.hold(0.1, np.nan)
    assert "Less" in person.hold(3, 50).words
    assert person.training.in_target_s == pytest.approx(6)
    assert person.training.share_in_target == pytest.approx(0.5)


def test_intervals_count_down_score_only_work_and_end():
    person = Person(mode="intervals", work_s=4, rest_s=2, rounds=2)
    assert person.hold(LEAD_IN_S - 0.5, 40).words == "Get ready: 1"
    assert person.hold(1, 40).note == "Round 1 of 2 · 4 s left"
    assert person.hold(4, 40).words == "Rest: 2"
    assert "Done" in person.hold(9, 40).words
    assert person.training.in_target_s == pytest.approx(8, abs=0.03)


def test_a_steady_effort_meets_a_ramp_for_the_width_of_its_band():
    person = Person(mode="ramp", target=80, tolerance=8, work_s=10)
    person.hold(20, 40)
    assert person.training.share_in_target == pytest.approx(16 / 80, abs=0.01)


def test_balance_is_shown_only_at_work():
    person = Person()
    person.hold(1, 30, 10)
    person.judged(active=[0, 0])
    assert np.isnan(person.training.balance)
    person.judged(active=[1, 0])
    assert person.training.balance == pytest.approx(0.75)


@pytest.mark.parametrize(("stop_level", "state"), [(0, "running"), (2, "stop"), (3, "running")])
def test_either_muscle_stops_the_task_and_the_cue_stays(stop_level, state):
    person = Person(stop_level=stop_level)
    person.judged(fatigue_level=[np.nan, 2], repetitions=[7, 3])
    person.judged(fatigue_level=[0, 0])
    assert (person.training.state, person.training.count) == (state, 7)
    person.training.begin()
    person.judged(repetitions=[9, 3])
    assert (person.training.state, person.training.count) == ("running", 2)


@pytest.mark.slow
def test_the_stop_cue_fills_the_screen_with_sound_on_and_no_device(open_window, monkeypatch):
    monkeypatch.setitem(sys.modules, "PyQt6.QtMultimedia", None)
    user = open_window(profile=calibrated(biceps=0.5), source="demo", channels="biceps", speed=16, loop=True)
    user.wait_for_run()
    feedback = user.window.feedback
    user.press("4")
    feedback.form.sound.setChecked(True)
    user.press("F11")
    user.wait(lambda: feedback.big.cue.words == "STOP" and feedback.big.isActiveWindow())
    assert feedback.big.isFullScreen()
    corner = feedback.big.grab().toImage().pixelColor(5, 5)
    assert corner.red() > 3 * corner.green()
    user.press("Esc")
    assert not feedback.big.isVisible()


def test_each_cue_sounds_once_at_its_pitch(qapp, monkeypatch):
    played = []
    sink = SimpleNamespace(stop=lambda: None, start=lambda buffer: played.append(buffer.readAll().data()))
    monkeypatch.setattr(sound, "_open_sink", lambda: sink)
    speaker = sound.Sound()
    speaker.cue("view", "stop")
    assert speaker.switch(True)
    for name in ("tick 2", "tick 2", "tick 1", None, "work", "work"):
        speaker.cue("view", name)
    assert len(played) == 3
    samples = np.frombuffer(played[-1], np.int16)
    assert np.abs(np.fft.rfft(samples)).argmax() * sound.RATE_HZ / len(samples) == pytest.approx(880, abs=4)


def test_each_muscle_keeps_its_best_of_several_movements():
    def round_of(problems, **mvc_rms):
        info = SimpleNamespace(channels=("a", "b", "c"))
        return SimpleNamespace(
            info=info, problems=lambda: problems, profile=lambda **_: calibrated(**mvc_rms)
        )

    outcome = Outcome()
    outcome.add(round_of({"a": "weak", "c": "flat"}, b=0.9))
    outcome.add(round_of({"c": "flat"}, a=0.5, b=0.2))
    assert outcome.profile == calibrated(a=0.5, b=0.9)
    assert outcome.problems == {"c": "flat"}
