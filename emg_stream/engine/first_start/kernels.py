"""Makes the kernels of a run ready: at once from numba's cache, or else in the background."""

import atexit
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

from emg_stream.engine.first_start.compiler_watch import before_compiling
from emg_stream.engine.first_start.helpers import Helpers
from emg_stream.engine.first_start.rehearsal import Job, rehearse
from emg_stream.model.settings import AnalysisSettings

_LOADING_S = 3.0

_helpers = Helpers()
_loading = threading.Lock()
_loaded: set[Job] = set()


@dataclass(frozen=True)
class Kernels:
    """Says which kernels this process can call without compiling."""

    fast: threading.Event = field(default_factory=threading.Event)
    """Those of the fast lane, and of the window if there is one."""
    slow: threading.Event = field(default_factory=threading.Event)
    """All of them."""

    def wait(self) -> None:
        # With a timeout, since Windows cannot interrupt an endless wait.
        while not self.slow.wait(0.2):
            pass


class _NotCachedError(Exception):
    pass


def prepare_kernels(settings: AnalysisSettings, window: bool = False) -> Kernels:
    """Load what the cache holds, and return without waiting for what it lacks."""
    return _prepare(settings.grid, settings.features, settings.layout is not None, window)


def warm_up(settings: AnalysisSettings | None = None) -> None:
    """Load or compile a run's kernels on this thread, with no other process."""
    settings = settings or AnalysisSettings()
    jobs = [Job(part, settings.grid, settings.features) for part in ("features", "hum", "everything")]
    _load(jobs + [Job("layout")] * (settings.layout is not None))


@cache
def _prepare(grid: bool, chosen: tuple[str, ...], has_layout: bool, window: bool) -> Kernels:
    features, hum, checks, spectra, everything = (
        Job(part, grid, chosen) for part in ("features", "hum", "checks", "spectra", "everything")
    )
    fast = [features, hum, *[Job("pictures")] * window]
    layout = [Job("layout")] * has_layout
    kernels = Kernels()
    if _load_if_cached(fast):
        kernels.fast.set()
        if _load_if_cached([*layout, everything]):
            kernels.slow.set()
            return kernels
    if _helpers.closed:
        return kernels
    first = [] if kernels.fast.is_set() else [_helpers.ask(job) for job in fast]
    rest = [_helpers.ask(job) for job in (checks, spectra, *layout, everything)]

    def follow() -> None:
        _load_after(first, fast, kernels.fast)
        _load_after(rest, [*layout, everything], kernels.slow)

    threading.Thread(target=follow, name="kernel loader", daemon=True).start()
    return kernels


def _refuse() -> None:
    raise _NotCachedError


def _load_if_cached(jobs: Sequence[Job]) -> bool:
    try:
        with before_compiling(_refuse):
            _load(jobs)
    except _NotCachedError:
        return False
    return True


def _load_after(compiled: Sequence[threading.Event], jobs: Sequence[Job], ready: threading.Event) -> None:
    """What the helpers could not leave in the cache is compiled here, on this thread."""
    for each in compiled:
        each.wait()
    # A fault in the analysis is met again by the run itself, which reports it.
    with suppress(Exception), before_compiling(lambda: _refuse() if _helpers.closed else None):
        _load(jobs)
    if not _helpers.closed:
        ready.set()


def _load(jobs: Sequence[Job]) -> None:
    for job in jobs:
        if job not in _loaded:
            with _loading:
                if _helpers.closed:
                    _refuse()
                rehearse(job)
            _loaded.add(job)


@atexit.register
def stop_compiling() -> None:
    """For the end of the program, which may crash if a thread is inside the compiler just then."""
    _helpers.close()
    if _loading.acquire(timeout=_LOADING_S):
        _loading.release()
