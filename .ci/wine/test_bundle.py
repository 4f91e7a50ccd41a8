"""The bundle under Wine, from a read-only folder with spaces and non-Latin letters in its path."""

import json
import re
import shutil
from importlib.metadata import distributions
from pathlib import Path

import pytest
from PIL import Image

from emg_stream import read_recording
from tests.support import ROOT, assert_refused, cli, json_lines

OPERATE = Path(__file__).with_name("operate.py")
CURLS = ROOT / "replay_data" / "curls_fatiguing.csv.gz"
REPLAY = ("--headless", "--jsonl", "--speed", "max")


def operate(windows, *arguments):
    return json.loads(windows.run(windows.python, OPERATE, *arguments).stdout)


def nearly(value):
    if isinstance(value, dict):
        return {key: nearly(each) for key, each in value.items()}
    if isinstance(value, list):
        return [nearly(each) for each in value]
    return pytest.approx(value, rel=1e-6, abs=1e-9) if isinstance(value, float) else value


def test_it_holds_every_licence_and_nothing_for_wine(windows):
    runtime, licences = windows.bundle / "runtime", windows.bundle / "licences"
    names = {library.name for library in distributions(path=[str(runtime / "site-packages")])}
    assert {"PyQt6", "numba", "colorama", "h5py", "pythonnet"} < names
    assert all(any((licences / name).iterdir()) for name in names - {"emg-stream"} | {"Python", "distlib"})
    assert any("GNU GENERAL PUBLIC" in path.read_text("utf-8") for path in (licences / "PyQt6").iterdir())
    files = {path.name.lower() for path in windows.bundle.rglob("*.dll")}
    assert not files & {"ucrtbase.dll", "bcryptprimitives.dll", "icuuc.dll", "mscms.dll"}
    # Wine has its own msvcp140, and so would not miss it.
    assert all((runtime / name).exists() for name in ("msvcp140.dll", "_wmi.pyd"))


def test_doctor_passes_and_a_second_start_compiles_nothing(windows):
    assert "a window can open" in windows.cli("doctor", "--support", "support.txt").stdout
    support = (windows.work / "support.txt").read_text("utf-8")
    assert "the Windows bundle" in support
    assert not re.search(r"肌电|结果|C:", support)
    compiled = {path: path.stat().st_mtime_ns for path in windows.own_files("Cache/**/*.*c")}
    assert {".nbc", ".pyc"} <= {path.suffix for path in compiled}
    log = windows.cli("doctor", NUMBA_DEBUG_CACHE="1").stdout
    assert "data loaded" in log
    assert "saved" not in log
    assert all(path.stat().st_mtime_ns == time for path, time in compiled.items())


def test_doctor_does_not_claim_a_window_that_cannot_open(windows):
    done = windows.cli(
        "doctor", status=1, WINEDLLOVERRIDES=windows.environment["WINEDLLOVERRIDES"] + ";qt6gui=d"
    )
    assert "FAIL Qt" in done.stdout


def test_a_recording_from_the_simulator_is_whole(windows):
    with windows.started(windows.python, "-m", "emg_stream", "simulate", "--port", 0) as simulator:
        address = next(found[0] for line in simulator.stderr if (found := re.search(r"trigno://\S+", line)))
        done = windows.cli(
            "run", address, "--headless", "--jsonl", "--duration", 8, "--record", "próba 1.xdf"
        )
    end = json_lines(done.stdout)[-1]
    assert (end["samples"], end["lost_samples"]) == (pytest.approx(8 * 1925.926, abs=30), 0)
    recording = read_recording(windows.work / "próba 1.xdf")
    assert not recording.warnings
    assert len(recording.signals()[0].data) == end["samples"]


def test_a_replay_gives_the_numbers_that_linux_gives(windows):
    theirs, ours = windows.cli("run", CURLS, *REPLAY).stdout, cli("run", CURLS, *REPLAY).stdout
    for kind in ("fast", "slow", "repetition", "end"):
        assert json_lines(ours, kind)
        for there, here in zip(json_lines(theirs, kind), json_lines(ours, kind), strict=True):
            assert there == nearly(here)


def test_wildcards_name_files_for_analyze_and_channels_for_channels(windows):
    for name in ("biceps1.csv.gz", "biceps2.csv.gz"):
        shutil.copy(CURLS, windows.work / name)
    done = windows.cli("run", CURLS, *REPLAY, "--duration", 1, "--channels", "biceps*")
    assert json_lines(done.stdout, "start")[0]["channels"] == ["Biceps (00001): EMG 1"]
    windows.cli("analyze", "*.csv.gz", "--out", "raporty ż")
    reports = sorted((windows.work / "raporty ż").glob("*/report.html"))
    assert [report.parent.name for report in reports] == ["biceps1", "biceps2"]
    assert "Biceps" in reports[0].read_text("utf-8")


def test_a_visit_is_filed_and_shows_in_the_progress(windows):
    windows.cli("people", "add", "P1", "--name", "ż 肌电")
    windows.cli("analyze", CURLS, "--person", "P1", "--date", "2024-03-01")
    windows.cli("progress", "P1", "--out", "postęp")
    assert "ż 肌电" in windows.cli("people", "list").stdout
    assert "2024-03-01" in (windows.work / "postęp" / "progress.csv").read_text("utf-8")
    assert (windows.work / "postęp" / "progress.pdf").read_bytes().startswith(b"%PDF")
    # Windows refuses to delete a file that is still open.
    windows.cli("people", "remove", "P1", "--yes")
    assert not windows.own_files("people/*")


def test_the_demo_runs_in_the_window(windows):
    windows.cli("run", "demo", "--speed", 10, "--duration", 50, "--screenshot", "demo.png")
    (ROOT / "build").mkdir(exist_ok=True)
    with Image.open(shutil.copy(windows.work / "demo.png", ROOT / "build" / "windows.png")) as picture:
        assert picture.width > 1000
        assert len(picture.getcolors(1 << 24)) > 100


def test_a_double_click_opens_the_window_and_a_crash_shows_the_log(windows):
    seen = operate(windows, "crash", windows.bundle / "emg-stream-app.exe")
    assert seen["window"]
    assert windows.path(windows.own_files("Logs/emg-stream.log")[0]) in seen["dialog"]


def test_the_shortcuts_open_the_window(windows):
    # Wine keeps a shortcut's target in the legacy code page, so here the bundle goes by a plain name.
    (plain := windows.drive / "plain name").symlink_to(windows.bundle)
    assert operate(windows, "close", plain / "make-shortcuts.exe")["dialog"].count("Made") == 2
    links = sorted(windows.drive.glob("users/*/Desktop/emg-stream.lnk"))
    links += windows.drive.glob("users/*/**/Start Menu/Programs/emg-stream.lnk")
    assert len(links) == 2
    assert windows.path(windows.own_files("icon.ico")[0]).encode("utf-16-le") in links[0].read_bytes()
    assert operate(windows, "close", links[0]) == {"window": True}
    windows.cli("shortcut", "--remove")
    assert not any(link.exists() for link in links)


def test_pip_makes_both_launchers_from_the_wheel(windows):
    pip, wheel = (next(windows.parts.glob(f"{name}-*.whl")) for name in ("pip", "emg_stream"))
    offline = ("--no-index", "--no-deps", "--no-compile", "--ignore-installed", "--disable-pip-version-check")
    windows.run(windows.python, pip / "pip", "install", *offline, "--prefix", "by pip", wheel)
    scripts = windows.work / "by pip" / "Scripts"
    assert windows.run(scripts / "emg-stream.exe", "--version").stdout.startswith("emg-stream ")
    assert operate(windows, "close", scripts / "emg-stream-app.exe") == {"window": True}


@pytest.mark.parametrize("how", ["ctrl-c", "close-console"])
def test_a_run_that_is_ended_closes_its_recording(windows, how):
    name = f"{how}.xdf"
    assert operate(windows, how, name, "run", "--headless", "--loop", "--record", name) == {"status": 0}
    assert not read_recording(windows.work / name).warnings


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("run", "--headless", "--record", r"locked\old.xdf"), "Cannot write"),
        (("export", CURLS, "--overwrite", "--out", r"locked\old.csv"), "Cannot write"),
        (("run", "--headless", "--record", "nul.xdf"), "for a device"),
        (("run", "--headless", "--record", "trial 10:30.xdf"), "no ':'"),
        (("analyze", CURLS, "--out", "con"), "for a device"),
        (("info", "ż 肌电.xdf"), "ż 肌电.xdf"),
    ],
)
def test_a_bad_path_is_refused_in_utf_8(windows, arguments, words):
    if not (locked := windows.work / "locked").exists():
        locked.mkdir()
        for name in ("old.xdf", "old.csv"):
            (locked / name).touch()
        locked.chmod(0o555)
    assert_refused(windows.cli(*arguments, status=2), 2, words)
