import math

import numpy as np
import pytest

from emg_stream.model.recording import Signal
from emg_stream.model.results import Event
from emg_stream.model.stream import Chunk, Gap, Notice, StreamInfo
from emg_stream.sources import replay
from emg_stream.sources.replay import ReplaySource

RATE = 26 / 0.0135


class OversleepingClock:
    now = 100.0

    def perf_counter(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds + 0.004


@pytest.fixture
def clock(monkeypatch):
    clock = OversleepingClock()
    monkeypatch.setattr(replay, "time", clock)
    return clock


def ramp(samples):
    return Signal(StreamInfo(RATE, ("a",), "mV"), np.arange(float(samples))[:, None])


def deliveries(source):
    try:
        while True:
            if (delivery := source.read()) is not None:
                yield delivery
    except EOFError:
        return


@pytest.mark.parametrize("speed", [0.05, 1.0, 7.5])
def test_pacing_does_not_drift_and_is_never_early(clock, speed):
    signal, count = ramp(100_000), 0
    for chunk in deliveries(ReplaySource(signal, speed=speed)):
        assert chunk.data[0, 0] == count
        count += len(chunk.data)
        assert -1e-9 <= clock.now - (100 + count / RATE / speed) < 0.005
        assert chunk.stamp == pytest.approx(100 + count / RATE)
    assert count == 100_000


def test_a_change_of_speed_skips_nothing(clock):
    source, count = ReplaySource(ramp(5200)), 0
    for chunk in deliveries(source):
        count += len(chunk.data)
        source.speed = 1.0 if count < 2600 else 2.0
    assert count == 5200
    assert clock.now - 100 == pytest.approx(1.35 + 0.675, abs=0.01)


def test_gaps_and_events_keep_their_places_in_every_loop():
    signal = ramp(100)
    signal.data[40:55] = np.nan
    events = [Event(70 / RATE, "marker", "lift"), Event(0.01, "gap", "found anew from the samples")]
    items = deliveries(ReplaySource(signal, speed=math.inf, loop=True, events=events))
    for _ in range(2):
        first, gap, second, marker, third = (next(items) for _ in range(5))
        assert [len(chunk.data) for chunk in (first, second, third) if isinstance(chunk, Chunk)] == [
            40,
            15,
            30,
        ]
        assert isinstance(gap, Gap)
        assert gap.samples == 15
        assert marker == Notice("marker", "lift")
