"""The most channels that go in real time from an LSL stream through both lanes and the verdict to LSL."""

import time
from multiprocessing.synchronize import Event as Flag

import numpy as np
import pylsl

from emg_stream.engine.consumers import Route
from emg_stream.engine.wiring import wired_session
from emg_stream.model.results import WARNING, End, Event, Health
from emg_stream.model.settings import Settings
from emg_stream.sources.opening import find_feed
from emg_stream.sources.synthetic import demo_signal
from tools.benchmarks.processes import LONGEST_S, SPAWN
from tools.benchmarks.timing import FRAME, RATE_HZ

_STEPS = (1024, 2048, 4096, 6144, 8192)
_MOST_LAG_S, _MOST_SLOW_LAG_S = 0.1, 1.0


def measure(quick: bool) -> dict[str, float]:
    figures: dict[str, float] = {"channels": 0}
    for channels in _STEPS:
        cores = _cores_needed(channels, 15 if quick else 30)
        if cores is None:
            break
        figures |= {"channels": channels, f"cores_at_{channels}": cores}
    return figures


def _cores_needed(channels: int, seconds: float) -> float | None:
    """Return our CPU time per second of signal, or None if anything was lost or fell behind."""
    done, name = SPAWN.Event(), f"grid-{channels}"
    sender = SPAWN.Process(target=_send, args=(name, channels, done), daemon=True)
    sender.start()
    settings = Settings(source=f"lsl://{name}", lsl_out=True, duration=seconds)
    try:
        pylsl.resolve_byprop("name", name, timeout=60)
        with wired_session(find_feed(settings), settings, None) as session:
            watcher = session.hub.add(Route("benchmark", (Health, Event), period_s=1.0))
            began = time.process_time()
            session.begin()
            session.wait(2 * seconds)
            cpu_s = time.process_time() - began
    finally:
        done.set()
        sender.join()
    results = watcher.mailbox.take()
    late = [each for each in results if isinstance(each, Health) and each.t > seconds / 2]
    kept_up = late and all(each.lag_s < _MOST_LAG_S and each.slow_lag_s < _MOST_SLOW_LAG_S for each in late)
    skipped = any(isinstance(each, Event) and each.kind == WARNING and each.details for each in results)
    whole = results[-1] == End(round(seconds * RATE_HZ), 0) and not skipped and not session.hub.failures
    return cpu_s / seconds if kept_up and whole else None


def _send(name: str, channels: int, done: Flag) -> None:
    muscles = demo_signal(16).data.astype(np.float32)
    frame = np.empty((FRAME, channels // 16, 16), dtype=np.float32)
    info = pylsl.StreamInfo(name, "EMG", channels, RATE_HZ, "float32", name)
    info.set_channel_units(["mV"] * channels)
    outlet = pylsl.StreamOutlet(info, max_buffered=10)
    if not outlet.wait_for_consumers(LONGEST_S):
        return
    began = pylsl.local_clock()
    for number in range(len(muscles) // FRAME):
        frame[:] = muscles[number * FRAME : (number + 1) * FRAME, None]
        due = began + (number + 1) * FRAME / RATE_HZ
        if done.wait(max(0.0, due - pylsl.local_clock())):
            return
        outlet.push_chunk(frame.reshape(FRAME, channels), due)
