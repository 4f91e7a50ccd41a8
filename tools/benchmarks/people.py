"""Search and one person's history among 2,000 people with 50,000 sets, over the same among 20 people."""

import random
import tempfile
import time
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from emg_stream.clinic.person import Person
from emg_stream.clinic.progress import progress_of
from emg_stream.clinic.store import Arrival, Store, people, visits
from emg_stream.clinic.store.database import Database
from emg_stream.clinic.visit import Conditions, MuscleResult, Results, SetResult, Trace
from tools.benchmarks.timing import take_turns

VISITS, SETS = 5, 5
_SYLLABLES = ("an", "be", "chi", "da", "el", "fo", "gu", "ha", "is", "jo", "ka", "li", "mo", "na", "ri", "sa")


def name_of(number: int) -> str:
    chance = random.Random(number)
    return " ".join("".join(chance.choices(_SYLLABLES, k=count)).title() for count in (2, 4))


def filled(home: Path, count: int) -> Store:
    """Write the rows that filing writes, but in one transaction and without the recordings."""
    sets = tuple(
        SetResult(
            channel="biceps",
            number=n,
            start=0,
            end=60,
            work_s=60,
            repetitions=1,
            mdf_initial=80,
            usable_pct=100,
        )
        for n in range(SETS)
    )
    muscles = (MuscleResult(channel="biceps"),)
    results = Results(program_version="0", basis="analysed", duration_s=400, muscles=muscles, sets=sets)
    traces = [Trace(channel="biceps", t=tuple(range(400)), mdf=(80.123,) * 400, rms=(0.12345,) * 400)]
    store = Store(home)
    with Database(store.path, home / "people", 5).writing() as db:
        for number in range(count):
            people.add(db, Person(f"P{number:04}", name_of(number)))
        # People come in turn, so that one person's rows lie scattered through the file.
        for week in range(VISITS):
            for number in range(count):
                person = people.row_of(db, f"P{number:04}")
                visit = visits.open_day(db, person, date(2024, 1, 1) + timedelta(weeks=week), "", None)
                arrival = Arrival(Path(), f"{number}-{week}", Conditions(), {}, results, traces)
                visits.insert(db, visit, "none.xdf", arrival, None)
                visits.refresh(db, person)
    return store


def _cpu_seconds(work: Callable[[Store], object], store: Store) -> float:
    began = time.process_time()
    for _ in range(50):
        work(store)
    return (time.process_time() - began) / 50


def measure(quick: bool) -> dict[str, float]:
    cases: dict[str, Callable[[Store], object]] = {
        "search_name": lambda store: store.search(name_of(7).split()[1]),
        "search_code": lambda store: store.search("P0007"),
        "search_letter": lambda store: store.search("a"),
        "search_two_letters": lambda store: store.search("an"),
        "search_nothing": lambda store: store.search(""),
        "history": lambda store: progress_of(store.visits("P0007")),
    }
    figures = {}
    with tempfile.TemporaryDirectory() as home:
        stores = {"few": filled(Path(home, "few"), 20), "many": filled(Path(home, "many"), 2000)}
        for case, work in cases.items():
            contenders = {size: partial(_cpu_seconds, work, store) for size, store in stores.items()}
            seconds = take_turns(contenders, 5 if quick else 15)
            figures |= {case: seconds["many"] / seconds["few"], f"{case}_ms": 1000 * seconds["many"]}
        figures["file_mb"] = stores["many"].path.stat().st_size / 1e6
        figures["check_ms"] = 1000 * _cpu_once(stores["many"].check)
    return figures


def _cpu_once(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began
