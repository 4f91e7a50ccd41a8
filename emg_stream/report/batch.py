"""Analysing many files. A bad file does not stop the rest, and an interruption leaves only whole results."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from emg_stream.model.errors import EmgStreamError, InputError
from emg_stream.model.settings import Settings
from emg_stream.report import folders
from emg_stream.report.findings.choices import Choices

_MOST_WORKERS = 61
"""Windows cannot wait for more processes."""
_POLL_S = 0.2
_shares: Any = None
"""The shared array that holds each job's progress. It is set only in worker processes."""


@dataclass(frozen=True)
class Outcome:
    """What became of one file: a `report`, or an `error`."""

    path: Path
    report: Path | None = None
    warnings: Sequence[str] = ()
    error: EmgStreamError | None = None


@dataclass(frozen=True)
class _Job:
    number: int
    path: Path
    draft: Path
    final: Path
    settings: Settings
    choices: Choices


def worker_count(wanted: int | None) -> int:
    """Return how many files to analyse at once. The default is one for each core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(wanted or cores, _MOST_WORKERS)


def analyze_file(path: Path, out: Path, settings: Settings) -> Path:
    """Analyse one file into a new folder under `out`, and return the path of its report.html."""
    folders.make_out(out)
    (final,) = folders.result_folders([path], out, reuse=False)
    job = _Job(0, path, folders.draft_for(final), final, settings, Choices())
    try:
        outcome = _finish(job, _attempt(job, lambda share: None))
    finally:
        folders.discard([job.draft])
    if outcome.error is not None:
        raise outcome.error
    return final / folders.REPORT


def analyze_files(
    paths: Sequence[Path],
    out: Path,
    settings: Settings,
    choices: Choices,
    *,
    overwrite: bool,
    workers: int,
    progress: Callable[[float], None],
) -> Generator[Outcome, None, None]:
    """Yield each file's outcome as it comes. Close the iterator to stop the work and clear its drafts."""
    jobs: list[_Job] = []
    for path, final in zip(paths, folders.result_folders(paths, out), strict=True):
        if final.exists() and not overwrite:
            advice = "Add --overwrite to replace them, or choose another --out."
            yield Outcome(path, error=InputError(f"{path} already has results in {final}. {advice}"))
        else:
            jobs.append(_Job(len(jobs), path, folders.draft_for(final), final, settings, choices))
    try:
        together = min(workers, len(jobs))
        with closing(
            _in_processes(jobs, together, progress) if together > 1 else _in_turn(jobs, progress)
        ) as done:
            for job, outcome in done:
                yield _finish(job, outcome)
    finally:
        folders.discard(job.draft for job in jobs)


def _in_turn(
    jobs: list[_Job], progress: Callable[[float], None]
) -> Generator[tuple[_Job, Outcome], None, None]:
    from emg_stream.report.findings.collect import part

    for job in jobs:
        yield job, _attempt(job, part(progress, job.number, len(jobs)))


def _in_processes(
    jobs: list[_Job], workers: int, progress: Callable[[float], None]
) -> Generator[tuple[_Job, Outcome], None, None]:
    shares = multiprocessing.get_context("spawn").RawArray("d", len(jobs))
    rounds = [jobs]
    while rounds:
        batch, broken = rounds.pop(0), []
        with _pool(min(workers, len(batch)), shares) as pool:
            with _deaf_to_ctrl_c():
                waiting = {pool.submit(_work, job): job for job in batch}
            while waiting:
                for future in wait(waiting, _POLL_S).done:
                    job = waiting.pop(future)
                    if isinstance(future.exception(), BrokenProcessPool):
                        broken.append(job)
                    else:
                        shares[job.number] = 1
                        yield job, future.result()
                progress(sum(shares) / len(jobs))
        folders.discard(job.draft for job in broken)
        if len(batch) > 1:
            # A dead worker breaks the whole pool. Each unfinished file is retried in a pool of its own, so
            # that only the file that killed the worker fails.
            rounds += [[job] for job in broken]
        elif broken:
            yield broken[0], Outcome(broken[0].path, error=_out_of_memory(broken[0].path))


@contextmanager
def _pool(workers: int, shares: Any) -> Iterator[ProcessPoolExecutor]:
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker, (shares,)) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Ignore Ctrl-C for a while. Workers started meanwhile inherit that, and so load without a traceback."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _start_worker(shares: Any) -> None:
    global _shares
    _shares = shares
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _work(job: _Job) -> Outcome:
    return _attempt(job, lambda share: _shares.__setitem__(job.number, share))


def _attempt(job: _Job, progress: Callable[[float], None]) -> Outcome:
    from threadpoolctl import threadpool_limits

    from emg_stream.report.study import write_results

    try:
        # The matrices are small, so idle BLAS threads would only spin against the other workers.
        with threadpool_limits(1):
            warnings = write_results(job.path, job.draft, job.settings, job.choices, progress)
    except EmgStreamError as error:
        problem = type(error)(_with_path(str(error), job.path))
    except MemoryError:
        problem = _out_of_memory(job.path)
    except OSError as error:
        problem = _cannot_write(job, error)
    except Exception as error:
        problem = EmgStreamError(f"{job.path}: the analysis failed with {error!r}. Please report this fault.")
    else:
        return Outcome(job.path, job.final / folders.REPORT, warnings)
    return Outcome(job.path, error=problem)


def _with_path(message: str, path: Path) -> str:
    """Make sure that `message` gives the file's path, as several files in a batch may share a name."""
    if str(path) in message:
        return message
    return (
        str(path) + message.removeprefix(path.name) if message.startswith(path.name) else f"{path}: {message}"
    )


def _finish(job: _Job, outcome: Outcome) -> Outcome:
    if outcome.error is None:
        try:
            folders.publish(job.draft, job.final)
        except OSError as error:
            return Outcome(job.path, error=_cannot_write(job, error))
    return outcome


def _cannot_write(job: _Job, error: OSError) -> EmgStreamError:
    advice = "Check the free space, and close any of its files that another program has open."
    return EmgStreamError(f"Cannot write {job.final}: {error.strerror or error}. {advice}")


def _out_of_memory(path: Path) -> EmgStreamError:
    return EmgStreamError(
        f"{path}: the analysis was cut off, probably for lack of memory. Try fewer --channels."
    )
