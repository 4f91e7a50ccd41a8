"""A program that is killed while it files a visit leaves the store whole."""

import hashlib
import random
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest

from emg_stream.clinic.person import Person
from emg_stream.clinic.store import Store
from emg_stream.report.visits.filing import file_visit
from tests.clinic.made_up import DAY
from tests.report.helpers import write_recording
from tests.support import ROOT

pytestmark = pytest.mark.slow

# The analysis takes nearly all of a filing's time and writes nothing. This child leaves it out, so that the
# kills land in the copying, the transaction and the commit. It files, moves and removes without a pause.
CHILD = """
import os, sys, time
from datetime import timedelta
from pathlib import Path
from emg_stream.clinic.store import Store
from tests.clinic.made_up import DAY, file

store, end = Store(Path(sys.argv[1])), time.monotonic() + 60
day = DAY + timedelta(20 * int(sys.argv[2]))
print(flush=True)
while time.monotonic() < end:
    pair = os.urandom(50_000), os.urandom(50_000)
    file(store, "P1", day, *pair, note="whole")
    file(store, "P1", day + timedelta(1), *pair, note="whole", replace=True)
    print("filed", flush=True)
    file(store, "P1", day + timedelta(2), os.urandom(99), os.urandom(99), note="whole")
    store.remove("P1", day + timedelta(2))
"""


def whole_entries(store):
    with closing(sqlite3.connect(store.path)) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert db.execute("PRAGMA foreign_key_check").fetchall() == []
    visits = store.visits("P1")
    assert store.person("P1").last_visit == (visits[-1].date if visits else None)
    for visit in visits:
        assert (visit.note, len(visit.entries) % 2, bool(visit.entries)) == ("whole", 0, True)
        for entry in visit.entries:
            assert hashlib.sha256(entry.path.read_bytes()).hexdigest() == entry.digest
            assert store.traces(entry)
    return sum(len(visit.entries) for visit in visits)


def test_kills_at_random_moments(tmp_path):
    store, chance, count = Store(tmp_path), random.Random(0), 0
    store.add(Person("P1"))
    for number in range(20):
        command = [sys.executable, "-c", CHILD, tmp_path, str(number)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT) as child:
            child.stdout.readline()
            time.sleep(chance.uniform(0, 0.15))
            assert child.poll() is None
            child.kill()
            confirmed = child.stdout.read().count(b"filed")
        before, count = count, whole_entries(store)
        assert count >= before + 2 * confirmed
    assert file_visit(store, "P1", [write_recording(tmp_path / "after.csv")], DAY).new == 1
