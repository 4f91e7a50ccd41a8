"""Recordings made without threads, and pyxdf's reading of them."""

import json

import numpy as np
import pyxdf

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.model.results import End, Raw
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import StreamInfo
from emg_stream.outputs.recorder import Recorder

RATE = 1000.0
CLOCK = 5000.0


def noise(samples, channels=2):
    return np.random.default_rng(samples).normal(0, 0.1, (samples, channels))


def batches(data, size=400, events=(), names=None, rate_hz=RATE, settings=None, profile=None, **info):
    """Yield a run's results as a recorder gets them. The clock reads `CLOCK` at t = 0."""
    names = names or tuple(f"m{channel}" for channel in range(data.shape[1]))
    analyzer = Analyzer(
        StreamInfo(rate_hz, names, "mV", "test", **info), settings or AnalysisSettings(), profile
    )
    yield [analyzer.start]
    for first in range(0, len(data), size):
        part = data[first : first + size]
        raw = Raw(first, part, CLOCK + (first + len(part)) / rate_hz, bool(np.isnan(part).all()))
        yield [raw, *analyzer.push(part), *(e for e in events if first <= e.t * rate_hz < first + size)]
    yield [End(len(data), 0)]


def write_recording(path, results):
    recorder = Recorder(path)
    for batch in results:
        recorder.write(batch)
    recorder.close()
    return path


def streams_of(path, **options):
    streams, _ = pyxdf.load_xdf(path, **options)
    return {stream["info"]["name"][0].removeprefix("emg-stream-"): stream for stream in streams}


def records_of(streams, kind=None):
    records = [json.loads(text) for (text,) in streams["events"]["time_series"]]
    return [record for record in records if kind in (None, record.get("kind"), record["type"])]
