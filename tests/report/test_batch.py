import json
import os
import signal
import subprocess
import sys

import psutil
import pytest

from emg_stream.model.errors import InputError
from emg_stream.model.settings import Settings
from emg_stream.report.batch import analyze_file
from tests.report.helpers import STEADY, analyze, command, emg, manifest, rows_of, write_recording
from tests.support import COMMAND, assert_refused, cli, wait_for

pytestmark = pytest.mark.slow


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def results_in(out):
    return [row["result"] for row in rows_of(out / "summary.csv")]


def test_a_folder_in_processes_with_a_bad_file_and_two_files_of_one_name(tmp_path):
    for day in ("monday", "friday"):
        write_recording(tmp_path / day / "trial.csv")
    (tmp_path / "friday" / "broken.csv").write_text("nothing to see", encoding="utf-8")
    (tmp_path / "notes.md").write_text("not a recording", encoding="utf-8")
    out = tmp_path / "out"
    assert_refused(cli("analyze", tmp_path, "--out", out, "--jobs", "2"), 2, "broken.csv")
    assert sorted(path.name for path in out.iterdir()) == [
        "friday_trial",
        "monday_trial",
        "summary.csv",
        "summary.html",
    ]
    assert results_in(out) == ["friday_trial", "monday_trial"]
    assert manifest(out / "monday_trial")["source"] == os.path.realpath(tmp_path / "monday" / "trial.csv")

    again = command("analyze", tmp_path, "--out", out, "--jobs", "1")
    assert again.stderr.count("Error: ") == 3, "its own results must not be taken for recordings"


def test_earlier_results_are_replaced_only_when_asked(tmp_path):
    path, out = write_recording(tmp_path / "trial.csv"), tmp_path / "out"
    folder = analyze(path, out, "--hht")
    (folder / "my notes.txt").write_text("felt hard", encoding="utf-8")
    before = contents(out)
    assert_refused(command("analyze", path, "--out", out, "--band", "30-400"), 2, "--overwrite")
    assert contents(out) == before

    analyze(path, out, "--band", "30-400", "--overwrite")
    assert manifest(folder)["settings"]["band"] == [30, 400]
    assert (folder / "my notes.txt").exists()
    assert not (folder / "hht").exists()
    assert sorted(each.name for each in out.iterdir()) == ["summary.csv", "summary.html", "trial"]


def test_later_files_join_the_summary_and_nothing_of_the_users_is_lost(tmp_path):
    out = tmp_path / "out"
    analyze(write_recording(tmp_path / "monday" / "trial.csv"), out)
    (out / "friday_trial").mkdir()
    analyze(write_recording(tmp_path / "friday" / "trial.csv"), out, "--overwrite")
    assert results_in(out) == ["friday_trial-2", "trial"]

    edited = (out / "summary.csv").read_bytes() + b"my own line\n"
    (out / "summary.csv").write_bytes(edited)
    newer = manifest(out / "trial") | {"version": 2}
    (out / "trial" / "analysis.json").write_text(json.dumps(newer), encoding="utf-8")
    done = command("analyze", write_recording(tmp_path / "sunday.csv"), "--out", out)
    assert (out / "summary.csv").read_bytes() == edited
    assert [row["result"] for row in rows_of(out / "summary-2.csv")] == ["friday_trial-2", "sunday"]
    assert "newer emg-stream" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.csv", "--out", "out"], "no file or folder absent.csv"),
        (["empty", "--out", "out"], "holds no recordings"),
        (["trial.csv", "--out", "trial.csv"], "Cannot write into"),
        (["trial.csv", "--out", "out", "--features", "rmss"], "Unknown feature"),
        (["trial.csv", "--out", "out", "--profile", "absent.json"], "absent.json"),
    ],
)
def test_bad_arguments_get_one_line(tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    write_recording(tmp_path / "trial.csv")
    (tmp_path / "empty").mkdir()
    assert_refused(command("analyze", *arguments), 2, words)
    assert not (tmp_path / "out").exists()


def test_a_full_disk_leaves_the_earlier_results(tmp_path, monkeypatch):
    path, out = write_recording(tmp_path / "trial.csv"), tmp_path / "out"
    analyze(path, out)
    before = contents(out)

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("emg_stream.report.tables.csv_files.write_features", full)
    assert_refused(command("analyze", path, "--out", out, "--overwrite"), 1, "No space left")
    assert contents(out) == before


def test_analyze_file_returns_a_report_and_never_replaces_one(tmp_path):
    path, out = write_recording(tmp_path / "trial.csv"), tmp_path / "out"
    reports = [analyze_file(path, out, Settings()) for _ in range(2)]
    assert reports == [out / "trial" / "report.html", out / "trial-2" / "report.html"]
    assert all(report.is_file() for report in reports)
    with pytest.raises(InputError, match=r"absent\.csv"):
        analyze_file(tmp_path / "absent.csv", out, Settings())


@pytest.fixture
def busy(tmp_path):
    """A batch in two processes, caught while it writes."""
    paths = [write_recording(tmp_path / f"{name}.csv", {"biceps": emg(STEADY, 6)}) for name in "ab"]
    arguments = [*COMMAND, "analyze", *paths, "--out", tmp_path / "out", "--jobs", "2", "--hht"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        wait_for(lambda: list(tmp_path.glob("out/.unfinished-*/channels")), 200)
        yield (
            process,
            [each for each in psutil.Process(process.pid).children() if "spawn_main" in str(each.cmdline())],
        )


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to another console")
def test_ctrl_c_leaves_nothing_half_written(tmp_path, busy):
    process, workers = busy
    os.killpg(process.pid, signal.SIGINT)
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "Stopped." in errors
    assert "Traceback" not in errors
    assert all(manifest(each) for each in (tmp_path / "out").iterdir())
    assert len(workers) == 2
    assert not any(worker.is_running() for worker in workers)


def test_a_worker_that_dies_costs_no_result(tmp_path, busy):
    process, workers = busy
    workers[0].kill()
    errors = process.communicate(timeout=240)[1]
    assert process.returncode == 0, errors
    assert sorted(each.name for each in (tmp_path / "out").iterdir()) == [
        "a",
        "b",
        "summary.csv",
        "summary.html",
    ]
