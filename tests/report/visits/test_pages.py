"""The visit report, the progress pages and the export."""

import json
import re
import shutil
import subprocess
from datetime import timedelta
from html import unescape

import pytest

from emg_stream.clinic.person import Person
from emg_stream.clinic.store import Store
from emg_stream.clinic.visit import Conditions, Step
from emg_stream.report.visits.export import export_person
from emg_stream.report.visits.pages import write_progress, write_visit_report
from tests.clinic.made_up import DAY, a_set, file
from tests.report.helpers import rows_of

pytestmark = pytest.mark.slow
NAME = "Zoë <b>Иванова</b> $x^2$ {{ 7 }} 山田"
NOTE = "<script>alert(1)</script> Иванова felt Ωραία"


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "home")
    store.add(Person("P1", NAME, "right", "Zoë runs."))
    for week, right_s in enumerate((40, 100)):
        test = Step(
            attempt="a",
            name="Test",
            kind="endurance",
            muscles=("R biceps",),
            end=60,
            time_s=right_s,
            ended="Pain",
            exertion=8,
        )
        sets = [a_set(80, "L triceps"), a_set(60, "R triceps"), a_set(right_s, "R biceps")]
        given = {"sets": sets, "steps": [test], "conditions": Conditions(load="=1+1"), "note": NOTE}
        file(store, "P1", DAY + timedelta(weeks=week), bytes([week]), **given)
    return store


def pages_in(pdf):
    return len(re.findall(rb"/Type /Page\b", pdf.read_bytes()))


def text_of(page):
    if page.suffix == ".html":
        return " ".join(unescape(re.sub(r"<[^>]*>", " ", page.read_text("utf-8"))).split())
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    done = subprocess.run(
        ["pdftotext", "-layout", "-enc", "UTF-8", page, "-"], capture_output=True, check=True
    )
    return " ".join(done.stdout.decode().split())


def test_the_visit_report_says_who_when_and_what_as_text(store):
    pages = write_visit_report(store, store.visit("P1", DAY))
    assert (pages.pdf.name, pages_in(pages.pdf)) == ("P1_2024-03-01_visit.pdf", 1)
    assert "<script" not in pages.html.read_text("utf-8")
    for text in map(text_of, (pages.html, pages.pdf)):
        for words in (
            NAME,
            NOTE,
            "2024-03-01",
            "Test, R biceps 40 s 8 of 10 Pain",
            "triceps left 1 80 hold 400 µV 80",
        ):
            assert words in text
        assert "Hold time 80 s 60 s 75" in text
        assert "100 × right / left, affected over unaffected" in text


def test_a_crowded_visit_stays_one_page_and_says_where_the_rest_is(store):
    sets = [a_set(10, f"{side} muscle {n // 5}" + "x" * 80, start=n) for n in range(40) for side in "LR"]
    file(store, "P1", DAY, b"many", sets=sets, note="long words " * 900 + "THE END")
    pages = write_visit_report(store, store.visit("P1", DAY))
    assert pages_in(pages.pdf) == 1
    assert "THE END" in text_of(pages.html)
    assert all(words in text_of(pages.pdf) for words in ("more rows", "Shortened"))


def test_a_visit_without_work_has_a_report(store):
    file(store, "P1", DAY + timedelta(1), b"rest", sets=[])
    assert "No set of work" in text_of(write_visit_report(store, store.visit("P1", DAY + timedelta(1))).html)


def test_progress_leads_with_hold_time_and_names_the_bands_source(store, tmp_path):
    pages = write_progress(store, "P1", tmp_path / "out")
    rows = rows_of(tmp_path / "out/progress.csv")
    assert [(row["date"], row["muscle"], row["side"], row["work_s"]) for row in rows[2::3]] == [
        ("2024-03-01", "biceps", "right", "40"),
        ("2024-03-08", "biceps", "right", "100"),
    ]
    assert (len(rows), rows[2]["load"], rows[2]["exertion"]) == (6, "'=1+1", "8")
    for text in map(text_of, (pages.html, pages.pdf)):
        assert text.index("Hold time:") < text.index("Initial MDF:") < text.index("MDF slope:")
        assert text.count("Better, beyond ordinary variation") == 1
        assert all(words in text for words in (NAME, "MDC95", "Spine 2001"))
        assert "How it ended Pain Pain Exertion, 0 to 10 8 8" in text


def test_one_test_of_both_sides_has_no_ratio_of_times_and_outlives_a_dead_sensor(tmp_path):
    store = Store(tmp_path)
    store.add(Person("P2"))
    muscles = ("L back", "R back")
    test = Step(attempt="a", kind="endurance", muscles=muscles, end=90, time_s=85, ended="Pain", exertion=6)
    file(store, "P2", DAY, b"a", sets=[a_set(80, "L back"), a_set(80, "R back", mdf_slope=-20)], steps=[test])
    file(store, "P2", DAY + timedelta(7), b"b", sets=[a_set(80, "L back")], steps=[test])
    text = text_of(write_visit_report(store, store.visit("P2", DAY)).html)
    assert "Hold time" not in text
    assert "per min −12 ± 2 −25 ± 2" in text
    rows = rows_of(write_progress(store, "P2").html.with_suffix(".csv"))
    assert [(row["side"], row["work_s"], row["test_time_s"], row["test_ended"]) for row in rows[2:]] == [
        ("left", "80", "85", "Pain"),
        ("right", "", "85", "Pain"),
    ]


def test_an_export_is_whole_and_has_the_code_for_the_name(store, tmp_path):
    folder = export_person(store, "p1", tmp_path / "out")
    content = json.loads((folder / "person.json").read_text("utf-8"))
    assert (content["version"], content["notes"], len(content["visits"])) == (1, "P1 runs.", 2)
    assert [(folder / v["entries"][0]["path"]).read_bytes() for v in content["visits"]] == [b"\0", b"\1"]
    paths = [path for path in folder.rglob("*") if path.is_file()]
    assert len(paths) == 10
    for path in paths:
        text = path.name + (text_of(path) if path.suffix == ".pdf" else path.read_text("utf-8"))
        assert not re.search("Zoë|Иванова|山田", text), path
