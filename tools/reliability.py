"""Files real holds as visits, and measures how well their results repeat from one visit to the next.

    python tools/reliability.py ../shared/recordings/studies [--out DIR]

The folder's index.json names the `holds`. They go into a temporary store; --out keeps each person's progress
pages. docs/people.md has the method and the figures, which clinic/variation.py draws as its bands.
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from emg_stream.clinic.person import Person
from emg_stream.clinic.progress import progress_of
from emg_stream.clinic.store import Store
from emg_stream.clinic.visit import Conditions
from emg_stream.report.visits.filing import file_visit
from emg_stream.report.visits.pages import write_progress

FIRST_DAY = date(2024, 1, 1)
"""The study gives only the days since its start."""
TOLERANCE_S, LEAST_SHARE = 4, 0.9


class Retest(NamedTuple):
    agreement: float
    """ICC(2,1)."""
    consistency: float
    """ICC(3,1)."""
    sem: float
    mdc95: float


def retest(table: Sequence[Sequence[float]]) -> Retest:
    """Return the reliability of subjects × visits, by two-way ANOVA. The SEM is the root of the error."""
    x = np.array(table, dtype=float)
    (n, k), rows, columns = x.shape, x.mean(axis=1, keepdims=True), x.mean(axis=0, keepdims=True)
    subjects, visits = k * rows.var(ddof=1), n * columns.var(ddof=1)
    error = np.sum((x - rows - columns + x.mean()) ** 2) / ((n - 1) * (k - 1))
    total = subjects + (k - 1) * error
    agreement = (subjects - error) / (total + k * (visits - error) / n)
    return Retest(agreement, (subjects - error) / total, error**0.5, 1.96 * (2 * error) ** 0.5)


def file_holds(store: Store, folder: Path) -> list[float]:
    """File every hold, and return how far its longest set's `work_s` lies from the labelled time."""
    index = json.loads((folder / "index.json").read_text("utf-8"))
    holds = [
        each
        for each in (index if isinstance(index, list) else index["recordings"])
        if each["study"] == "holds"
    ]
    for code in sorted({each["person"] for each in holds}):
        store.add(Person(code))
    errors = []
    for hold in holds:
        day, given = (
            FIRST_DAY + timedelta(hold["day"]),
            Conditions(protocol="Hold to exhaustion", side=hold["arm"]),
        )
        filed = file_visit(store, hold["person"], [folder / hold["file"]], day, conditions=given)
        work_s = max((each.work_s for each in filed.visit.entries[-1].results.sets), default=0)
        errors.append(work_s - (hold["active_s"][1] - hold["active_s"][0]))
        if abs(errors[-1]) > TOLERANCE_S:
            print(f"  {hold['file']}: work_s is {errors[-1]:+.1f} s from its label")
    return errors


def print_reliability(store: Store) -> None:
    """Each arm is a subject, and gives its first and last visit: the two that progress compares."""
    measures = [
        (person.code, measure)
        for person in store.everyone()
        for series in progress_of(store.visits(person.code))
        for measure in series.measures
        if series.work.kind == "hold" and measure.points[1:]
    ]
    print("| Measure | Arms | People | First, last (means) | ICC(2,1) | ICC(3,1) | SEM | MDC95 |")
    for key in "hold_s", "mdf_initial", "mdf_slope":
        codes, own = zip(*((code, each) for code, each in measures if each.key == key), strict=True)
        table = [(each.points[0].value, each.points[-1].value) for each in own]
        found, (first, last) = retest(table), np.mean(table, axis=0)
        print(
            f"| {own[0].title}, {own[0].unit} | {len(own)} | {len(set(codes))} | {first:.1f}, {last:.1f} "
            f"| {found.agreement:.2f} | {found.consistency:.2f} | {found.sem:.1f} | {found.mdc95:.1f} |"
        )
    apart = [(each.points[-1].date - each.points[0].date).days for _, each in measures]
    print(f"The two visits are {min(apart)} to {max(apart)} days apart.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, help="a folder for the progress pages")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as home:
        store = Store(Path(home))
        errors = np.abs(file_holds(store, arguments.folder))
        near = int(np.sum(errors <= TOLERANCE_S))
        print(
            f"work_s is within {TOLERANCE_S} s for {near} of {len(errors)}; median {np.median(errors):.1f} s."
        )
        print_reliability(store)
        for person in store.everyone() if arguments.out else ():
            write_progress(store, person.code, arguments.out / person.code)
    return int(near < LEAST_SHARE * len(errors))


if __name__ == "__main__":
    sys.exit(main())
