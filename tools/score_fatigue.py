"""Scores the fatigue verdict and the repetition count of the live analysis, with default settings.

    python tools/score_fatigue.py                          real and synthetic work, about two minutes
    python tools/score_fatigue.py recordings --folder DIR  your own, described by DIR/expected.json
    python tools/score_fatigue.py synthetic --seed 5       other synthetic people

Prints the Markdown tables of docs/fatigue.md. The exit status is 1 if a recording as recorded misses a
target, if there is over one false alarm an hour, or if a median delay is over 8 s.
"""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from tools.scoring import recordings, truth  # noqa: E402
from tools.scoring.signals import FAULTS, RATES_HZ  # noqa: E402

PARTS = ("recordings", "synthetic")
_RUNS = ((48, 120.0), (16, 600.0))
"""The number and the length of the runs without fatigue at each rate."""
_MOST_ALARMS_PER_HOUR, _LONGEST_DELAY_S = 1.0, 8.0


def table(header: str, rows: Iterable[Iterable[object]]) -> None:
    print(f"| {header} |\n|{'---|' * (header.count('|') + 1)}")
    for row in rows:
        print(f"| {' | '.join('–' if cell is None else str(cell) for cell in row)} |")
    print(flush=True)


def tally(results: Iterable[bool | None]) -> str:
    counted = [result for result in results if result is not None]
    return f"{sum(counted)} of {len(counted)}"


def recording_row(score: recordings.Score) -> list[object]:
    case, course = score.case, score.course
    onset = None if score.onset_share is None else f"{course.alarms[0]:.0f} s, {score.onset_share:.0%}"
    kind = case.kind + " (weak)" * (case.kind != "unclear" and not case.strong)
    missed = " MISSED" * (False in (score.verdict_holds, score.count_holds))
    counts = len(course.repetitions), case.repetitions
    faults = ", ".join(sorted(course.faults))
    return [case.name + missed, kind, course.highest_level, onset, course.changes(), *counts, faults]


def score_recordings(folder: Path) -> bool:
    cases = recordings.read_cases(folder)
    scores = [recordings.score(case) for case in cases]
    table(
        "Recording | Class | Highest level | Level 2 at | Changes | Count | Stated count | Flags",
        map(recording_row, scores),
    )
    steady, raw = (
        recordings.changes_per_minute(scores, key) for key in ("fatigue_level", "fatigue_level_raw")
    )
    print(f"Changes per active minute, median: {steady:.1f} (window by window: {raw:.0f})\n")

    groups = defaultdict(list, {"as recorded": scores})
    for case in cases:
        for way, copy in recordings.copies(case):
            groups[way].append(recordings.score(copy))
    table(
        "Copies | Fatigue found in time | Controls silent | Counts within tolerance",
        (
            [
                way,
                tally(each.verdict_holds for each in group if each.case.kind == "fatiguing"),
                tally(each.verdict_holds for each in group if each.case.kind == "control"),
                tally(each.count_holds for each in group),
            ]
            for way, group in groups.items()
        ),
    )
    controls = [case for case in cases if case.kind == "control"]
    fault_table(
        {
            fault: [
                run for each in controls for run in truth.with_fault(fault, [each.x] * 8, each.rate_hz, 0)
            ]
            for fault in FAULTS
        },
        "real controls",
    )
    held = all(False not in (each.verdict_holds, each.count_holds) for each in scores)
    return held and steady <= recordings.MOST_CHANGES_PER_MINUTE


def fault_table(runs: dict[str, list], what: str) -> None:
    table(
        f"Added to {what} | Flagged | Reached level 2",
        (
            [fault, tally(fault in run.faults for run in group), tally(len(run.alarms) > 0 for run in group)]
            for fault, group in runs.items()
        ),
    )


def score_synthetic(seed: int) -> bool:
    hours, alarms, delays, faulty = Counter(), Counter(), defaultdict(list), defaultdict(list)
    for rate_hz in RATES_HZ:
        for count, seconds in _RUNS:
            for trial, course in truth.without_fatigue(count, seconds, rate_hz, seed + count):
                hours[trial.generator, trial.work] += seconds / 3600
                alarms[trial.generator, trial.work] += len(course.alarms)
        for trial, delay in truth.delays(64, rate_hz, seed + 1):
            delays[trial.generator, trial.work].append(delay)
        controls = truth.fault_controls(32, rate_hz, seed + 2)
        for fault in FAULTS:
            faulty[fault] += truth.with_fault(fault, controls, rate_hz, seed)
    table(
        "Generator | Work | Hours | False level 2 | Delay, median | Longest | Within 8 s",
        (
            [
                *kind,
                f"{hours[kind]:.1f}",
                alarms[kind],
                *(f"{value:.1f} s" for value in (np.median(delays[kind]), max(delays[kind]))),
                tally(delay <= _LONGEST_DELAY_S for delay in delays[kind]),
            ]
            for kind in truth.KINDS
        ),
    )
    per_hour = alarms.total() / hours.total()
    print(f"False level 2: {alarms.total()} in {hours.total():.1f} hours, {per_hour:.2f} an hour\n")
    fault_table(faulty, "synthetic controls")
    return per_hour <= _MOST_ALARMS_PER_HOUR and all(
        np.median(each) <= _LONGEST_DELAY_S for each in delays.values()
    )


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", nargs="?", choices=PARTS)
    parser.add_argument("--folder", type=Path, default=ROOT.parent / "shared" / "recordings" / "fatigue")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    held = True
    if options.part != "synthetic":
        if not (options.folder / "expected.json").is_file():
            parser.error(f'{options.folder} has no expected.json. Give --folder, or score "synthetic" alone.')
        held &= score_recordings(options.folder)
    if options.part != "recordings":
        held &= score_synthetic(options.seed)
    return 0 if held else 1


if __name__ == "__main__":
    sys.exit(main())
