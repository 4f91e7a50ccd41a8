"""Live runs of a source that follows a script, and replays of their recordings."""

import time
from dataclasses import dataclass

import numpy as np

from emg_stream.engine.consumers import Route
from emg_stream.engine.wiring import wired_session
from emg_stream.model.records import to_records
from emg_stream.model.results import Event, Repetition, Slow, WorkSet
from emg_stream.model.settings import Settings
from emg_stream.model.stream import Chunk, Gap, StreamInfo
from emg_stream.sources.opening import Feed, find_feed

RATE = 1000.0
INFO = StreamInfo(RATE, ("left", "right"), "mV", "script", float32_scale=1e3)
_ROUTE = Route("test", (Slow, Repetition, WorkSet, Event), budget_bytes=1 << 30)


def curls(seconds, seed=0):
    """Two channels of 2 s contractions with 1 s between them, as a Trigno would send them."""
    rng, t = np.random.default_rng(seed), np.arange(round(seconds * RATE)) / RATE
    white = rng.normal(size=(len(t) + 2, 2))
    signal = (white[:-2] + white[1:-1] + white[2:]) * np.where(t % 3 >= 1, 2e-4, 3e-6)[:, None]
    return signal.astype(np.float32).astype(np.float64) * 1e3


@dataclass
class Scripted:
    """A step is an array of samples, a `Gap`, or a function of the session. It waits for the slow lane."""

    steps: list
    clock_counts_gaps: bool = True
    info: StreamInfo = INFO

    def open(self):
        self._deliveries = self._deliver()
        return self.info

    def read(self):
        try:
            return next(self._deliveries)
        except StopIteration:
            raise EOFError from None

    def close(self):
        pass

    def _deliver(self):
        stamp = time.perf_counter()
        for step in self.steps:
            if isinstance(step, Gap):
                stamp += self.clock_counts_gaps * step.samples / RATE
                yield step
            elif callable(step):
                step(self.session)
                yield None
            else:
                for first in range(0, len(step), 250):
                    stamp += len(step[first : first + 250]) / RATE
                    yield Chunk(step[first : first + 250], stamp)
                    while self.session.acquisition.worker._lane.ready and not self.session.hub.failures:
                        time.sleep(0.0005)


class Witness(list):
    """An output that keeps what it gets. A mailbox left full would earn a warning in any run over 2 s."""

    write = list.extend

    def close(self):
        pass

    def of(self, kind):
        return [result for result in self if isinstance(result, kind)]

    def told(self, words):
        return [event for event in self.of(Event) if words in event.message]


def run(source, act=lambda session: None, **options):
    """Return the JSON objects of a scripted run, or of a file's replay."""
    if isinstance(source, Scripted):
        settings, feed = Settings.parse(options), Feed(source)
    else:
        settings = Settings.parse({"source": str(source), "speed": "max"} | options)
        feed = find_feed(settings)
    with wired_session(feed, settings, None) as session:
        feed.source.session = session
        session.hub.add(_ROUTE, witness := Witness())
        act(session)
        session.begin()
        assert session.wait(120)
        session.raise_failure()
    return [record for result in witness for record in to_records(result, session.start)]


def only(records, kind):
    return [record for record in records if kind in (record["type"], record.get("kind"))]
