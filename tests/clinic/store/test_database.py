"""The database's versions and faults."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from emg_stream.clinic.person import Person
from emg_stream.clinic.progress import progress_of
from emg_stream.clinic.store import Store, StoreError, schema
from tests.clinic.made_up import DAY, file
from tests.support import ROOT

ADDED = ("ALTER TABLE people ADD COLUMN born TEXT", "UPDATE people SET born = 'unknown'")


@pytest.fixture
def store(tmp_path):
    """A store as schema 1 wrote it."""
    shutil.copyfile(ROOT / "tests/fixtures/people_v1.sqlite", tmp_path / "people.sqlite")
    return Store(tmp_path, wait_s=0.05)


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(statement).fetchall()


def assert_opens_whole(store):
    assert store.search("zoe") == [Person("P1", "Zoë 山田", "left", "Made up.", DAY.replace(day=8))]
    first, last = store.visits("P1")
    assert (first.note, last.set_up) == ("A note.", {"muscles": ["biceps"]})
    assert (last.entries[0].results.steps[0].exertion, last.entries[0].conditions.load) == (7, "5 kg")
    assert store.traces(first.entries[0])[0].mdf == (80, None, 70)
    assert [point.value for point in progress_of([first, last])[0].measures[0].points] == [62, 110]


def test_schema_1_opens_whole_and_has_the_tables_of_a_new_store(store, tmp_path):
    assert_opens_whole(store)
    new = Store(tmp_path / "new")
    new.add(Person("P1"))
    tables = "SELECT name, sql FROM sqlite_master ORDER BY name"
    assert sql(store.path, tables) == sql(new.path, tables)


def test_a_migration_runs_once_and_keeps_a_copy_until_someone_is_removed(store, monkeypatch):
    version = len(schema.MIGRATIONS)
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, ADDED))
    assert_opens_whole(store)
    assert sql(store.path, "PRAGMA user_version") == [(version + 1,)]
    assert sql(store.path, "SELECT born FROM people") == [("unknown",)]
    copy = store.home / "people-schema-1.sqlite"
    assert (sql(copy, "PRAGMA user_version"), sql(copy, "SELECT code FROM people")) == ([(1,)], [("P1",)])
    store.remove("P1")
    assert not copy.exists()


def test_a_migration_that_fails_changes_nothing(store, monkeypatch):
    before = store.path.read_bytes()
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, ADDED, ("DROP TABLE none",)))
    with pytest.raises(StoreError, match="Nothing was changed"):
        store.search()
    assert store.path.read_bytes() == before


def _emptied(path):
    (path.parent / "people/P1-000000").mkdir(parents=True)
    path.write_bytes(b"")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: sql(path, "PRAGMA user_version = 999"), "newer emg-stream"),
        (lambda path: sql(path, "PRAGMA application_id = 0"), "not a database of emg-stream"),
        (lambda path: path.write_bytes(b"not a database" * 500), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (
            lambda path: path.write_bytes(path.read_bytes()[:4096].ljust(path.stat().st_size, b"\7")),
            "damaged",
        ),
        (_emptied, "empty"),
    ],
)
def test_an_unusable_database_is_named_and_left_as_it_is(store, spoil, words):
    spoil(store.path)
    before = store.path.read_bytes()
    for action in store.check, store.everyone, lambda: store.add(Person("P2")), lambda: store.remove("P1"):
        with pytest.raises(StoreError, match=words):
            action()
    assert store.path.read_bytes() == before


def test_a_missing_database_is_not_begun_anew_beside_its_recordings(store):
    file(store, "P1", DAY, b"a")
    store.path.unlink()
    with pytest.raises(StoreError, match="missing"):
        store.add(Person("P2"))
    assert not store.path.exists()


def test_a_spoilt_result_is_damage(store):
    sql(store.path, "UPDATE recordings SET results = '{'")
    with pytest.raises(StoreError, match="damaged"):
        store.visits("P1")


def test_a_lock_is_named_and_a_writer_does_not_stop_readers(store):
    with closing(sqlite3.connect(store.path, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        assert len(store.visits("P1")) == 2
        with pytest.raises(StoreError, match="locked"):
            store.add(Person("P2"))
    assert store.add(Person("P2")).code == "P2"
