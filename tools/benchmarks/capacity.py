"""The most channels that go in real time from an LSL stream through both lanes and the verdict to LSL.

The channels double until a step fails, and the gap is then halved. Each step has a process of its own,
which is ended if it takes too long or too much of the memory.
"""

import sys
import time
from multiprocessing.connection import Connection

import psutil
import pylsl

from emg_stream.engine.consumers import Route
from emg_stream.engine.wiring import wired_session
from emg_stream.model.results import WARNING, End, Event, Health
from emg_stream.model.settings import Settings
from emg_stream.sources.opening import find_feed
from tools.benchmarks.plain import RATE_HZ
from tools.benchmarks.processes import SPAWN, LslSender, warm_up

_FIRST, _FINEST, _MOST_STEPS = 4096, 256, 8
_CLOSE_ENOUGH = 0.8
"""The search ends when the most channels that passed are this share of the fewest that failed."""
_MOST_LAG_S, _MOST_SLOW_LAG_S = 0.1, 1.0
_SET_UP_S = 90
_MOST_MEMORY = 0.5
"""Of what was free when the step began."""


def measure(quick: bool) -> dict[str, float]:
    warm_up()
    figures: dict[str, float] = {}
    passed, failed, channels = 0, 0, _FIRST
    for _ in range(_MOST_STEPS):
        outcome = _step(channels, 8 if quick else 20)
        if isinstance(outcome, str):
            failed = channels
            print(f"  {channels} channels failed: {outcome}.", file=sys.stderr)
        else:
            passed, figures[f"cores_at_{channels}"] = channels, outcome
        if failed and (passed >= _CLOSE_ENOUGH * failed or failed - passed <= _FINEST):
            break
        channels = (passed + failed) // 2 if failed else 2 * passed
    return {"channels": passed} | ({"fails_at": failed} if failed else {}) | figures


def _step(channels: int, seconds: float) -> float | str:
    """Return our CPU time per second of signal, or why the step failed."""
    least_free = (1 - _MOST_MEMORY) * psutil.virtual_memory().available
    deadline = time.monotonic() + _SET_UP_S + 2 * seconds
    link, theirs = SPAWN.Pipe()
    with LslSender(_SET_UP_S + seconds, channels=channels) as sender:
        analysis = SPAWN.Process(target=_analyse, args=(theirs, sender.name, seconds), daemon=True)
        analysis.start()
        try:
            while not link.poll(0.2):
                if psutil.virtual_memory().available < least_free:
                    return "it took half of the free memory"
                if time.monotonic() > deadline:
                    return "it did not end in time"
                if analysis.exitcode:
                    raise RuntimeError(f"The analysis of {channels} channels crashed.")
            return link.recv()
        finally:
            analysis.kill()
            analysis.join()


def _analyse(link: Connection, name: str, seconds: float) -> None:
    settings = Settings(source=f"lsl://{name}", lsl_out=True, duration=seconds)
    pylsl.resolve_byprop("name", name, timeout=60)
    with wired_session(find_feed(settings), settings, None) as session:
        watcher = session.hub.add(Route("benchmark", (Health, Event), period_s=1.0))
        began = time.process_time()
        session.begin()
        session.wait(1.25 * seconds + 5)
        cpu_s = time.process_time() - began
    results = watcher.mailbox.take()
    late = [each for each in results if isinstance(each, Health) and each.t > seconds / 2]
    if not late or any(each.lag_s >= _MOST_LAG_S for each in late):
        link.send("the features fell behind")
    elif any(each.slow_lag_s >= _MOST_SLOW_LAG_S for each in late):
        link.send("the verdict fell behind")
    elif (
        results[-1] != End(round(seconds * RATE_HZ), 0)
        or any(isinstance(each, Event) and each.kind == WARNING and each.details for each in results)
        or session.hub.failures
    ):
        link.send("samples or windows were lost")
    else:
        link.send(cpu_s / seconds)
