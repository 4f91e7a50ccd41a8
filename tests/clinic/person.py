"""A person who gives exact efforts, without a signal or a window."""

import json

import numpy as np

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.clinic.coach import Coach
from emg_stream.clinic.cues import cue_for
from emg_stream.clinic.task import Task
from emg_stream.dashboard.state.history import History
from emg_stream.model.profile import ChannelCalibration, Profile
from emg_stream.model.results import Event, Fast, Slow
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import StreamInfo


def calibrated(**mvc_rms):
    channels = [ChannelCalibration(name=name, noise_rms=0.004, mvc_rms=mvc) for name, mvc in mvc_rms.items()]
    return Profile(unit="mV", channels=channels)


class Person:
    """Works in steps of 10 ms. `results` is all that a recording of the run would give back."""

    def __init__(self, begin=True, **task):
        info, settings = StreamInfo(1000.0, ("left", "right"), "mV"), AnalysisSettings(fast_hop_ms=10)
        self.history, self.end = History(Analyzer(info, settings, calibrated(left=1, right=1)).start), 0
        self.results, self._noted = [], []
        self.coach = Coach(self.history, self.note)
        self.coach.prepare(Task(**task), (0, 1))
        if begin:
            self.training.begin()

    @property
    def training(self):
        return self.coach.training

    def hold(self, seconds, left, right=1.0):
        for _ in range(round(100 * seconds)):
            values = np.empty((1, len(self.history.start.fast.columns), 2))
            values[:] = left, right
            self.end += 10
            self.history.t = self.end / 1000
            self.give(Fast(self.end, values))
        return cue_for(self.training)

    def judged(self, **verdict):
        values = self.history.verdict | {key: np.array(value, float) for key, value in verdict.items()}
        self.give(Slow(self.end / 1000, values, self.history.spectrum, self.history.spectrum))

    def give(self, *results):
        results, self._noted = [*self._noted, *results], []
        self.results += results
        self.history.take(results)
        self.coach.take(results)

    def summaries(self):
        self.give()
        return self.coach.summaries

    def note(self, kind, message, details):
        self._noted.append(Event(self.end / 1000, kind, message, json.loads(json.dumps(details))))
