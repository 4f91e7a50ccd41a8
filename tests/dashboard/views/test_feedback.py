import sys
from types import SimpleNamespace

import numpy as np
import pytest

from emg_stream.dashboard.views.calibrate.outcome import Outcome
from emg_stream.dashboard.widgets import sound
from tests.clinic.person import calibrated


@pytest.mark.slow
def test_the_stop_cue_fills_the_screen_with_sound_on_and_no_device(open_window, monkeypatch):
    monkeypatch.setitem(sys.modules, "PyQt6.QtMultimedia", None)
    user = open_window(profile=calibrated(biceps=0.5), source="demo", channels="biceps", speed=16, loop=True)
    user.wait_for_run()
    feedback = user.window.feedback
    user.press("4")
    feedback.sound.setChecked(True)
    user.press("F11")
    user.press("Return")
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
    assert outcome.profile == calibrated(a=0.5, b=0.9).model_copy(update={"uncalibrated": ("c",)})
    assert outcome.problems == {"c": "flat"}
