"""From the examination of a recording to what the store keeps of it."""

from collections.abc import Sequence
from dataclasses import asdict
from math import ceil, isfinite
from typing import Any

import numpy as np

from emg_stream.analysis.constants import REST_S
from emg_stream.clinic.visit import MuscleResult, Results, SetResult, Step, Trace
from emg_stream.model.results import Repetition, WorkSet
from emg_stream.model.version import __version__
from emg_stream.report.findings.channel import Findings
from emg_stream.report.findings.examination import Examination

_TRACE_POINTS = 400
_EDGE_S = 0.5
"""Work that comes this near to an end of the signal may have gone on beyond it."""


def results_of(found: Examination, steps: Sequence[Step]) -> Results:
    return Results(
        program_version=__version__,
        basis=found.basis.word,
        duration_s=max(run.duration_s for run in found.runs),
        muscles=tuple(map(_muscle, found.channels)),
        sets=tuple(_set(channel, each) for channel in found.channels for each in channel.sets),
        steps=tuple(steps),
        warnings=tuple(found.warnings),
    )


def traces_of(found: Examination) -> list[Trace]:
    return [_trace(channel) for channel in found.channels]


def _known(value: Any) -> Any:
    return None if isinstance(value, float) and not isfinite(value) else value


def _muscle(found: Findings) -> MuscleResult:
    return MuscleResult(
        channel=found.name,
        unit=found.run.plan.info.unit,
        fatigue_level=found.verdict.level,
        fatigue_reason=found.verdict.reason,
        usable_pct=found.row["usable_pct"],
        faults={word: 100 * share for word, share in found.fault_shares.items() if share > 0},
    )


def _set(found: Findings, work: WorkSet) -> SetResult:
    run = found.run
    lost = found.lost[found.windows_within(work.start, work.end)]
    after = found.lost[(run.times > work.end + run.window_s) & (run.times <= work.end + 3 * run.window_s)]
    repetitions = [r for r in found.detection.repetitions if r.start < work.end and r.end > work.start]
    at_edge = work.start < run.begin_s + _EDGE_S or work.end > run.end_s - _EDGE_S
    return SetResult.model_validate(
        {key: _known(value) for key, value in asdict(work).items()}
        | {
            "longest_s": min(max((r.end - r.start for r in repetitions), default=0.0), work.work_s),
            "unbroken_s": min(_unbroken_s(found, repetitions), work.work_s) if repetitions else None,
            "usable_pct": 100 * float(np.mean(~lost)) if len(lost) else None,
            "cut_off": bool(at_edge or (len(after) and after.all())),
        }
    )


def _unbroken_s(found: Findings, repetitions: Sequence[Repetition]) -> float:
    """Return the longest work without a rest. A pause in which the signal was lost is not known to be one."""
    times, longest = found.run.times, 0.0
    start = end = repetitions[0].start
    for each in repetitions:
        if each.start - end >= REST_S and not found.lost[(times > end) & (times <= each.start)].any():
            start = each.start
        end = each.end
        longest = max(longest, end - start)
    return longest


def _trace(found: Findings) -> Trace:
    times = found.run.times
    mdf = np.full(len(times), np.nan)
    mdf[found.working] = found.feature("mdf")[found.working]
    size = max(1, ceil(len(times) / _TRACE_POINTS))

    def thinned(values: np.ndarray) -> tuple[Any, ...]:
        parts = (values[at : at + size] for at in range(0, len(values), size))
        known = (part[np.isfinite(part)] for part in parts)
        return tuple(float(f"{np.median(part):.5g}") if len(part) else None for part in known)

    return Trace(channel=found.name, t=thinned(times), mdf=thinned(mdf), rms=thinned(found.feature("rms")))
