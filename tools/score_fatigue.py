"""Scores the fatigue verdict and the repetition count of the live analysis, with default settings.

    python tools/score_fatigue.py                       real and synthetic work, about five minutes
    python tools/score_fatigue.py studies --folder DIR  your own, described by DIR/index.json
    python tools/score_fatigue.py synthetic --seed 5    other synthetic people

Prints the Markdown tables of docs/fatigue.md. The exit status is 1 if a target is missed on people who were
left out of the fit, if there is over one false alarm an hour, or if a heartbeat moves the verdict.
"""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.stats import binomtest

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from emg_stream.analysis.constants import Rule  # noqa: E402
from tools.scoring import fitting, heartbeat, studies, truth  # noqa: E402
from tools.scoring.signals import FAULTS, RATES_HZ  # noqa: E402

PARTS = ("studies", "synthetic")
_RUNS = ((48, 120.0), (16, 600.0))
"""The number and the length of the runs without fatigue at each rate."""
_MOST_ALARMS_PER_HOUR = 1.0


def table(header: str, rows: Iterable[Iterable[object]]) -> None:
    print(f"| {header} |\n|{'---|' * (header.count('|') + 1)}")
    for row in rows:
        print(f"| {' | '.join('–' if cell is None else str(cell) for cell in row)} |")
    print(flush=True)


def tally(results: Iterable[bool | None]) -> str:
    counted = [result for result in results if result is not None]
    return f"{sum(counted)} of {len(counted)}"


def with_interval(outcomes: list[bool]) -> str:
    low, high = binomtest(sum(outcomes), len(outcomes)).proportion_ci(method="wilson")
    return f"{tally(outcomes)}, {np.mean(outcomes):.1%} ({100 * low:.0f}–{100 * high:.0f})"


def score_studies(folder: Path, seed: int) -> bool:
    cases = studies.read_cases(folder, seed=seed)
    courses, blocks = zip(*map(fitting.run_and_keep_blocks, cases), strict=True)
    fit, shipped = fitting.Fit(cases, blocks), list(zip(cases, courses, strict=True))
    columns = {
        unit: studies.tally(
            (case, known if rule == Rule() else fitting.run_with(case, rule))
            for (case, rule), known in zip(fit.leaving_out(unit), courses, strict=True)
        )
        for unit in ("person", "study")
    }
    columns |= {"all": studies.tally(shipped), "plain": studies.tally(shipped, studies.plain_alarm)}
    rows = []
    for key, (title, target) in studies.TARGETS.items():
        if columns["all"][key]:
            cells = [with_interval(each[key]) for each in columns.values()]
            aim = f"{target:.0%} or {'more' if target > 0.5 else 'fewer'}" if target else "None"
            # Counting has no fitted constants, and the plain rule does not count.
            rows.append(
                [title, aim, *([None, None, cells[2], None] if key in ("once", "counted") else cells)]
            )
    table("Measure | Target | People left out | Studies left out | As shipped | Plain 8% rule", rows)
    found = {case.study: [] for case in cases if case.kind == "fatiguing"}
    for case, (course, *_) in shipped:
        if case.kind == "fatiguing":
            found[case.study].append(len(course.alarms) > 0)
    print("Found as shipped:", "; ".join(f"{study} {tally(each)}" for study, each in found.items()))
    print(f"Fitted to all: {fit.best()}\nShipped:       {Rule()}\n")
    return all(studies.meets(key, outcomes) for key, outcomes in columns["person"].items() if outcomes)


def score_heartbeats(seed: int) -> bool:
    trials = [each for rate_hz in RATES_HZ for each in heartbeat.trials(rate_hz, seed)]
    errors = [each.mdf_error for each in trials]
    row = (
        f"{max(errors):.1%}",
        tally(each.false_alarm for each in trials),
        tally(each.found for each in trials),
    )
    table("Under a heartbeat: largest error of MDF | False level 2 | A fall of 20% found", [row])
    return max(errors) <= 0.05 and all(each.found and not each.false_alarm for each in trials)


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
        "Generator | Work | Hours | False level 2 | Fall found | Delay, median",
        (
            [
                *kind,
                f"{hours[kind]:.1f}",
                alarms[kind],
                tally(delay < np.inf for delay in delays[kind]),
                f"{np.median(delays[kind]):.1f} s",
            ]
            for kind in truth.KINDS
        ),
    )
    per_hour = alarms.total() / hours.total()
    print(f"False level 2: {alarms.total()} in {hours.total():.1f} hours, {per_hour:.2f} an hour\n")
    fault_table(faulty, "synthetic controls")
    return score_heartbeats(seed) and per_hour <= _MOST_ALARMS_PER_HOUR


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", nargs="?", choices=PARTS)
    parser.add_argument("--folder", type=Path, default=ROOT.parent / "shared" / "recordings" / "studies")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    held = True
    if options.part != "synthetic":
        if not (options.folder / "index.json").is_file():
            parser.error(f'{options.folder} has no index.json. Give --folder, or score "synthetic" alone.')
        held &= score_studies(options.folder, options.seed)
    if options.part != "studies":
        held &= score_synthetic(options.seed)
    return 0 if held else 1


if __name__ == "__main__":
    sys.exit(main())
