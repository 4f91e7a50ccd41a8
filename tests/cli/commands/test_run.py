"""`run` and `doctor`, as a user calls them."""

import os
import subprocess
import sys

import numpy as np
import pytest

from emg_stream.dashboard.availability import install_advice
from tests.support import assert_refused, cli, json_lines, shared_recording

pytestmark = pytest.mark.slow

QUICK = ("--headless", "--speed", "max")


def modules_after(*arguments):
    script = (
        "import sys\nfrom emg_stream.cli import main\n"
        "try:\n main()\nexcept SystemExit as end:\n assert not end.code\n"
        "print(*sys.modules, file=sys.stderr)"
    )
    process = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    )
    return {name.partition(".")[0] for name in process.stderr.split()}


def test_help_loads_nothing_heavy_and_headless_never_loads_qt():
    assert not modules_after("run", "--help") & {"numba", "numpy", "scipy", "PyQt6", "pyqtgraph"}
    headless = modules_after("run", *QUICK, "--duration", "2")
    assert "numba" in headless
    assert not headless & {"PyQt6", "pyqtgraph", "matplotlib", "pylsl"}


def test_json_lines_have_the_documented_shape():
    process = cli("run", *QUICK, "--jsonl", "--duration", 30, "--channels", "1,3", "--names", "Bücke,=1+1")
    assert process.returncode == 0, process.stderr
    assert process.stdout.isascii()
    lines = json_lines(process.stdout)
    assert lines[0].items() >= {"type": "start", "channels": ["Bücke", "=1+1"], "unit": "mV"}.items()
    assert lines[-1] == {"type": "end", "samples": 57778, "lost_samples": 0}
    fast, slow = json_lines(process.stdout, "fast"), json_lines(process.stdout, "slow")
    np.testing.assert_allclose(np.diff([line["t"] for line in fast]), 0.0135)
    assert [len(fast[0][key]) for key in ("rms", "mav", "zc", "ssc", "wl")] == [2] * 5
    assert slow[0]["t"] == pytest.approx(1.063, abs=1e-3)
    assert slow[0]["fatigue_level"] == [None, None]
    assert type(slow[-1]["fatigue_level"][0]) is int
    assert type(slow[-1]["active"][0]) is bool
    assert json_lines(process.stdout, "repetition")[0].keys() >= {"channel", "start", "end"}


def test_the_median_frequency_of_real_curls_falls():
    process = cli("run", shared_recording("fatigue/curls_a321_10_5.csv.gz"), *QUICK, "--jsonl")
    mdf = [line["mdf"][0] for line in json_lines(process.stdout, "slow") if line["active"][0]]
    tenth = len(mdf) // 10
    assert np.median(mdf[:tenth]) == pytest.approx(78, rel=0.1)
    assert np.median(mdf[-tenth:]) == pytest.approx(56, rel=0.1)


def test_a_loop_goes_on_until_the_duration(tmp_path):
    path = tmp_path / "short.csv"
    np.savetxt(path, np.random.default_rng(0).normal(size=(700, 1)), header="biceps", comments="")
    config = tmp_path / "lab.toml"
    config.write_text('rate = 1000\nunit = "uV"\nloop = true\nduration = 99\n')
    lines = json_lines(cli("run", path, *QUICK, "--jsonl", "--config", config, "--duration", 3).stdout)
    assert lines[-1]["samples"] == 3000
    assert [line for line in lines if line["type"] == "fast"][-1]["rms"][0] == pytest.approx(0.001, rel=0.2)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_run_says_so_and_shows_names_as_text():
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {key: value for key, value in os.environ.items() if key not in hidden}
    process = cli("run", "--speed", "max", "--channels", 1, "--names", "[red]\x1b[2J", env=environment)
    assert process.returncode == 0
    assert "no display" in process.stderr
    assert "[red] [2J" in process.stdout
    assert "fatigued" in process.stdout.splitlines()[-2]
    assert "\x1b" not in process.stdout + process.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.csv"], ["missing.csv"]),
        (["usb://1"], ["usb://", "trigno://"]),
        (["trigno://127.0.0.1:port"], ["is no address", "trigno://127.0.0.1:50040"]),
        (["lsl://"], ["emg-stream streams"]),
        (["lsl://emg", "--loop"], ["--loop"]),
        (["--names", "a,b"], ["2 names for 4 channels"]),
        (["--channels", "calf"], ["calf", "biceps"]),
        (["--speed", "fast"], ["speed", "max"]),
        (["--config", "missing.toml"], ["missing.toml"]),
        (["--screenshot", "a.png"], ["--headless"]),
        (["--lsl-wait", "1"], ["--lsl-out"]),
    ],
)
def test_bad_input_gets_one_line(arguments, words):
    process = cli("run", "--headless", *arguments)
    assert_refused(process, 2, *words)
    assert process.stdout == ""


def test_doctor_checks_this_computer_and_a_server():
    from emg_stream.sources.synthetic import demo_signal
    from emg_stream.sources.trigno.simulator import Simulator

    with Simulator(demo_signal()) as simulator:
        address = f"trigno://127.0.0.1:{simulator.port}"
        lines = cli("doctor", address).stdout.splitlines()
    status = {line.split()[1]: line.split()[0] for line in lines[1:] if line[0] != " "}
    assert status.keys() == {"numba", "liblsl", "Qt", "sources", "Trigno"}
    assert status["numba"] == status["liblsl"] == status["Trigno"] == "ok"
    assert_refused(cli("doctor", address), 1, "Trigno")


def test_missing_qt_libraries_are_named_with_their_install_line():
    listing = "libc.so.6 => /lib/libc.so.6\nlibxcb-cursor.so.0 => not found\nlibdbus-1.so.3 => not found\n"
    assert install_advice(listing + "libEGL.so.1 => not found\n").endswith(
        "`sudo apt install libegl1 libdbus-1-3 libxcb-cursor0`."
    )
    assert install_advice("libc.so.6 => /lib/libc.so.6") is None
