"""People, visits and their files."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date, timedelta
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emg_stream.clinic.person import Person, folded, parse_date
from emg_stream.clinic.store import Store, StoreError, visits
from emg_stream.model.errors import InputError
from tests.clinic.made_up import DAY, file

LATER = DAY + timedelta(7)
PEOPLE = (
    Person("P1", "Zoë Anders"),
    Person("P10", "Jan Straße"),
    Person("X-042", "山田太郎"),
    Person("Q", "Robert'); DROP TABLE people;-- 100%_"),
)


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path)
    for person in PEOPLE:
        store.add(person)
    return store


def test_looking_makes_no_store(tmp_path):
    assert Store(tmp_path / "new").search() == []
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("zoe", ["P1"]),
        ("STRASSE jan", ["P10"]),
        ("an", ["P1", "P10"]),
        ("p1", ["P1", "P10"]),
        ("42", ["X-042"]),
        ("太郎", ["X-042"]),
        ("%", ["Q"]),
        ("');", ["Q"]),
        ("zoe jan", []),
        ("", ["Q", "X-042", "P10", "P1"]),
    ],
)
def test_search(store, text, codes):
    assert [each.code for each in store.search(text)] == codes


def test_search_agrees_with_a_scan(store):
    @given(st.text("anpze01 ö%", min_size=1, max_size=4))
    def agrees(text):
        scanned = {
            p.code for p in PEOPLE if all(w in folded(f"{p.code} {p.name}") for w in folded(text).split())
        }
        assert {each.code for each in store.search(text)} == scanned

    agrees()


def test_an_edit_is_kept_and_searched(store):
    store.edit(Person("p1", "Zoë Berg", "left", "one\ntwo"))
    assert store.person("P1") == Person("P1", "Zoë Berg", "left", "one\ntwo")
    assert (len(store.search("berg")), len(store.search("anders"))) == (1, 0)


@pytest.mark.parametrize("code", ["p1", "", "../up", "a/b", "a b", "=1", "-x", "x.", "x" * 41, "a\0"])
def test_a_bad_or_taken_code_changes_nothing(store, code):
    before = store.path.read_bytes()
    with pytest.raises(InputError, match="code"):
        store.add(Person(code))
    assert store.path.read_bytes() == before


@pytest.mark.parametrize(
    "text", ["2024-02-30", "1/2/2024", "20240301", "2024-W01-1", "2999-01-01", "0024-03-01", ""]
)
def test_a_bad_date_is_refused(text):
    with pytest.raises(InputError, match="Bad date"):
        parse_date(text)


def test_a_days_recordings_are_one_visit_and_none_is_filed_twice(store):
    assert len(file(store, "P1", DAY, b"a", note="first", set_up={"muscles": ["biceps"]})) == 1
    assert len(file(store, "P1", DAY, b"a", b"b", note="second")) == 1
    assert file(store, "P1", LATER, b"a") == []
    (visit,) = store.visits("P1")
    assert (visit.date, visit.note, visit.set_up) == (DAY, "first\nsecond", {"muscles": ["biceps"]})
    assert [entry.path.read_bytes() for entry in visit.entries] == [b"a", b"b"]
    assert store.search()[0].last_visit == DAY


def test_replacing_moves_a_recording_with_its_note(store):
    file(store, "P1", DAY, b"a", note="kept")
    file(store, "P1", LATER, b"a", replace=True)
    file(store, "P1", LATER, b"a", replace=True)
    (visit,) = store.visits("P1")
    assert (visit.date, visit.note) == (LATER, "kept")
    assert list(store.folder("P1").iterdir()) == [visit.entries[0].path]


def test_a_failure_half_way_files_nothing(store):
    full = sqlite3.OperationalError("database or disk is full")
    full.sqlite_errorcode = sqlite3.SQLITE_FULL
    with (
        patch.object(visits, "set_results", side_effect=[None, full]),
        pytest.raises(StoreError, match="space"),
    ):
        file(store, "P1", DAY, b"a", b"b")
    assert store.visits("P1") == []
    assert list(store.folder("P1").iterdir()) == []


def test_removal_leaves_no_trace_and_spares_the_others(store):
    file(store, "P1", DAY, b"a", note="a private matter")
    file(store, "P10", DAY, b"a")
    assert store.remove("P1") == []
    left = b"".join(path.read_bytes() for path in store.home.rglob("*") if path.is_file())
    assert not any(word in left for word in (b"Anders", b"anders", b"private"))
    assert [each.name.split("-")[0] for each in (store.home / "people").iterdir()] == ["P10"]
    assert store.visits("P10")[0].entries[0].path.read_bytes() == b"a"
    with closing(sqlite3.connect(store.path)) as db:
        assert db.execute("SELECT count(*) FROM traces").fetchone() == (1,)


def test_files_that_will_not_go_are_named_and_go_later(store):
    file(store, "P1", DAY, b"a")
    folder = store.folder("P1")
    with patch("shutil.rmtree"):
        assert store.remove("P1") == [folder]
        store.add(Person("P1"))
    file(store, "P1", DAY, b"b")
    assert not folder.exists()
    assert store.visits("P1")[0].entries[0].path.exists()


def test_one_visit_can_be_removed(store):
    file(store, "P1", DAY, b"a")
    file(store, "P1", LATER, b"b")
    store.remove("P1", LATER)
    assert [path.read_bytes() for path in store.folder("P1").iterdir()] == [b"a"]
    assert store.person("P1").last_visit == DAY
    with pytest.raises(InputError, match="no visit"):
        store.remove("P1", date(2020, 1, 1))


@pytest.mark.slow
def test_several_writers_at_once_lose_nothing_and_double_nothing(tmp_path):
    def work(number):
        store = Store(tmp_path, wait_s=120)
        store.add(Person(f"W{number}"))
        return store

    def filing(store):
        return sum(len(file(store, "W0", DAY, bytes([n]))) for n in range(8))

    with ThreadPoolExecutor(4) as pool:
        stores = list(pool.map(work, range(4)))
        assert sum(pool.map(filing, stores)) == 8
    assert (len(stores[0].everyone()), len(stores[0].visit("W0", DAY).entries)) == (4, 8)
