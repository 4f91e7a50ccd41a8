"""Frames that the dashboard paints of 16 simulated sensors at 1920 × 1080, and what its trends cost."""

import gc
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from statistics import median

from tools.benchmarks.processes import SPAWN, Trigno

SIZE = (1920, 1080)
SHORT_S, LONG_S = 60, 7200
_SETTLE_S = 3.0
_MARKER_EVERY_S = 60


def measure(quick: bool) -> dict[str, float]:
    """`draw_ms_*` is the processor time to bring all eight plots up to date and paint them."""
    seconds = 12 if quick else 60
    with (
        tempfile.TemporaryDirectory() as home,
        Trigno(_SETTLE_S + seconds) as trigno,
        ProcessPoolExecutor(1, SPAWN) as pool,
    ):
        return pool.submit(_in_a_window, trigno.address, home, quick).result()


def _in_a_window(address: str, home: str, quick: bool) -> dict[str, float]:
    os.environ["EMG_STREAM_HOME"] = home
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from emg_stream.cli.process import SWITCH_INTERVAL_S
    from emg_stream.dashboard.app import application
    from emg_stream.dashboard.window import Window
    from emg_stream.model.settings import Settings
    from emg_stream.sources.opening import find_feed

    sys.setswitchinterval(SWITCH_INTERVAL_S)
    app, settings = application(), Settings(source=address)
    window = Window(settings, find_feed(settings), on_session=lambda _: gc.freeze())
    window.setFixedSize(*SIZE)
    window.operator.show_details(True)
    window.show()
    readings: list[tuple[float, int, float]] = []

    def read() -> None:
        if window.control.running and window.control.run.history.t > _SETTLE_S:
            readings.append((time.perf_counter(), window.operator.signals.frames, time.process_time()))

    window.timer.timeout.connect(read)
    window.control.ended.connect(lambda: app.exit())
    window.control.failed.connect(lambda: app.exit())
    app.exec()
    if not readings:
        raise AssertionError(f"The dashboard showed no run. {window.banner.text.text()}")
    seconds, frames, processor_s = (
        last - first for first, last in zip(readings[0], readings[-1], strict=True)
    )
    window.timer.stop()
    return {
        "frames_per_s": frames / seconds,
        "lost_samples": window.control.run.end.lost_samples,
        "core_share": processor_s / seconds,
    } | _trend_costs(window.operator, rounds=15 if quick else 60)


def _trend_costs(view, rounds: int) -> dict[str, float]:
    histories = dict(zip(("short", "two_hours"), _histories(SHORT_S, LONG_S), strict=True))
    costs: dict[str, list[float]] = {name: [] for name in histories}
    for _ in range(rounds):
        for name, history in histories.items():
            view.scene.history = history
            # The first pass draws the axes anew, which a run does only when a range grows.
            for _ in range(2):
                began = time.thread_time()
                for chart in view.charts:
                    chart.refresh()
                    chart.viewport().repaint()
            costs[name].append(time.thread_time() - began)
    return {f"draw_ms_{name}": 1e3 * median(each) for name, each in costs.items()}


def _histories(*lengths_s: float):
    """Yield runs of these lengths, each the demo's verdicts stretched to fit, with a marker a minute."""
    from emg_stream.analysis.analyzer import analyze_signal
    from emg_stream.dashboard.state.history import History
    from emg_stream.model.results import MARKER, Event, Slow
    from emg_stream.model.settings import AnalysisSettings
    from emg_stream.sources.synthetic import demo_signal

    start, *results = analyze_signal(demo_signal(16), AnalysisSettings())
    slows, hop_s = [each for each in results if isinstance(each, Slow)], start.slow.hop / start.info.rate_hz
    for seconds in lengths_s:
        history = History(start)
        hops = int(seconds / hop_s)
        history.take(replace(slows[n * len(slows) // hops], t=n * hop_s) for n in range(hops))
        history.take(Event(t, MARKER, "set") for t in range(_MARKER_EVERY_S // 2, seconds, _MARKER_EVERY_S))
        history.t = seconds
        yield history
