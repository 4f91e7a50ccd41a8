"""`people`, `progress` and `analyze --person`, as a user types them."""

import io
import shutil
from datetime import date

import edfio
import numpy as np
import pytest

from emg_stream import read_recording
from emg_stream.clinic.progress import progress_of
from emg_stream.clinic.store import Store
from emg_stream.model.profile import ChannelCalibration, Profile
from emg_stream.model.version import __version__
from emg_stream.report.visits.filing import analyse_again, file_visit
from tests.report.helpers import SPARSE, command, emg, rows_of, write_recording
from tests.support import ROOT, assert_refused

pytestmark = pytest.mark.slow
FILE_IT = ("--person", "P1", "--date", "2024-03-01")


def done(*arguments):
    process = command(*arguments)
    assert process.returncode == 0, process.stderr
    return process


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("EMG_STREAM_HOME", str(tmp_path / "home"))
    done("people", "add", "P1", "--name", "Zoë Anders")
    return Store()


@pytest.fixture
def recording(tmp_path):
    return write_recording(tmp_path / "Anders left.csv", {"biceps": emg(SPARSE, 14)})


def test_from_filing_to_progress_export_and_removal(store, recording, tmp_path, monkeypatch):
    done("analyze", recording, *FILE_IT, "--load", "5 kg", "--note", "Fine.", "--out", tmp_path / "long")
    again = done("analyze", shutil.copy(recording, tmp_path / "copy.csv"), "--person", "p1")
    assert "already filed for P1 on 2024-03-01" in again.stderr
    assert "P1    2024-03-01  -         Zoë Anders" in done("people", "list").stdout
    assert "2024-03-01  1" in done("people", "show", "P1").stdout
    recording.unlink()
    done("people", "reanalyze", "P1")
    done("people", "report", "P1", "--detail")
    done("progress", "P1", "--out", tmp_path / "progress")
    (row,), (own,) = (
        rows_of(tmp_path / "progress/progress.csv"),
        rows_of(tmp_path / "long/Anders left/sets.csv"),
    )
    assert (row["date"], row["side"], row["load"], row["repetitions"]) == ("2024-03-01", "left", "5 kg", "3")
    assert (row["work_s"], row["mdf_initial"], row["program_version"]) == (
        own["work_s"],
        own["mdf_initial"],
        __version__,
    )
    done("people", "export", "P1", "--out", tmp_path / "export")
    shared = [path for name in ("progress", "export") for path in (tmp_path / name).rglob("*.*")]
    assert not any(b"Anders" in path.read_bytes() for path in shared)
    assert not any("Anders" in path.name for path in (*shared, *store.home.rglob("*")))
    for answer in "", "n\n":
        monkeypatch.setattr("sys.stdin", io.StringIO(answer))
        assert_refused(command("people", "remove", "P1"), 2, "Nothing was removed")
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    done("people", "remove", "P1")
    assert [path.name for path in store.home.rglob("*")] in (
        ["people.sqlite", "people"],
        ["people", "people.sqlite"],
    )


def test_mistakes_change_nothing(store, recording, tmp_path):
    (bad := tmp_path / "bad.csv").write_text("no,signal\nat,all\n")
    before = store.path.read_bytes()
    for arguments, words in (
        (("people", "add", "p1"), "already in use"),
        (("people", "export", "P2", "--out", tmp_path / "out"), "Nobody has the code"),
        (("progress", "P2", "--out", tmp_path / "out"), "Nobody has the code"),
        (("people", "report", "P1"), "no visit"),
        (("analyze", recording, "--person", "P2"), "Nobody has the code"),
        (("analyze", recording, "--person", "P1", "--date", "1.3.2024"), "Bad date"),
        (("analyze", recording, "--date", "2024-03-01", "--out", tmp_path / "out"), "--person"),
        (("analyze", recording), "--out"),
        (("analyze", bad, *FILE_IT), "bad.csv"),
    ):
        assert_refused(command(*arguments), 2, words)
    assert store.path.read_bytes() == before
    assert not (tmp_path / "out").exists()
    assert not list(store.home.glob("people/*/*"))


def test_overwrite_corrects_a_filing(store, recording):
    done("analyze", recording, *FILE_IT, "--load", "2 kg")
    done("analyze", recording, "--person", "P1", "--date", "2024-03-02", "--side", "right", "--overwrite")
    (visit,) = store.visits("P1")
    assert (visit.date, visit.entries[0].conditions.side) == (date(2024, 3, 2), "right")
    assert visit.entries[0].conditions.load == "2 kg"
    assert all("2024-03-02" in path.name for path in store.folder("P1").iterdir())


@pytest.mark.parametrize(("pause", "hold_s"), [(1 / 30, 17), (np.nan, 28)], ids=["a rest", "lost signal"])
def test_a_rest_ends_a_hold_and_lost_signal_does_not(store, tmp_path, pause, hold_s):
    t = np.arange(34_000) / 1000
    level = np.select([(t < 3) | (t > 31), (t > 10) & (t < 14)], [1 / 30, pause], 1.0)
    noise = np.convolve(np.random.default_rng(0).normal(0, 0.3, len(t)), np.hanning(7), "same")
    path = write_recording(tmp_path / "a.csv", {"biceps": level * noise})
    (series,) = progress_of([file_visit(store, "P1", [path], date(2024, 3, 1)).visit])
    assert series.measures[0].points[0].value == pytest.approx(hold_s, abs=1)


def test_a_visit_is_analysed_again_with_its_flags_and_without_their_files(store, tmp_path):
    np.savetxt(bare := tmp_path / "bare.txt", emg(SPARSE, 14))
    calibration = ChannelCalibration(name="biceps", noise_rms=0.004, mvc_rms=1.0)
    (profile := tmp_path / "p.json").write_text(Profile(unit="mV", channels=[calibration]).model_dump_json())
    flags = (
        "--rate",
        1000,
        "--unit",
        "mV",
        "--names",
        "biceps",
        "--band",
        "30-400",
        "--end",
        9,
        "--profile",
        profile,
    )
    done("analyze", bare, *FILE_IT, *flags)
    bare.unlink()
    profile.unlink()
    (visit,) = store.visits("P1")
    entry = visit.entries[0]
    assert entry.results.sets[0].repetitions == 2
    store.set_results([(entry, entry.results.model_copy(update={"program_version": "0", "sets": ()}), [])])
    assert analyse_again(store, store.visits("P1")[0]) == visit


def test_a_record_of_several_files_is_kept_as_one(store, tmp_path):
    pytest.importorskip("wfdb")
    (counts := np.round(emg(SPARSE, 14) * 1000).astype("<i2")).tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(f"r 1 1000 {len(counts)}\nr.dat 16 1000/mV 16 0 0 0 0 EMG\n")
    assert [file_visit(store, "P1", [tmp_path / "r.hea"], date(2024, 3, 1)).new for _ in "12"] == [1, 0]
    (tmp_path / "r.dat").unlink()
    assert analyse_again(store, store.visits("P1")[0]).entries[0].results.sets[0].repetitions == 3


def test_an_export_blanks_the_patient_of_an_edf_file(store, tmp_path):
    signal = edfio.EdfSignal(emg(SPARSE, 14)[:14_000], 1000, label="EMG biceps", physical_dimension="mV")
    edfio.Edf([signal], patient=edfio.Patient(name="Zoe_Anders")).write(tmp_path / "a.edf")
    file_visit(store, "P1", [tmp_path / "a.edf"], date(2024, 3, 1))
    done("people", "export", "P1", "--out", tmp_path)
    (copy,) = (tmp_path / "P1/recordings").iterdir()
    assert b"Anders" not in copy.read_bytes()
    assert np.array_equal(edfio.read_edf(copy).signals[0].digital, signal.digital)


@pytest.mark.parametrize("name", ["recording_v1.xdf", "recording_v2.xdf"])
def test_our_own_recording_is_filed_under_its_own_date(store, name):
    path = ROOT / "tests/fixtures" / name
    visit = file_visit(store, "P1", [path]).visit
    assert visit.date == read_recording(path).started.date()
    assert visit.entries[0].path.read_bytes() == path.read_bytes()
