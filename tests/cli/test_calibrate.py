"""`calibrate`, and %MVC on the outputs."""

import numpy as np
import pytest

from emg_stream.profile import load_profile
from emg_stream.sources.simulator import Simulator
from emg_stream.sources.synthetic import demo_signal
from tests.support import assert_refused, cli, json_lines, shared_recording

QUICK = ("--headless", "--speed", "max")


def test_a_calibrated_file_peaks_at_100_percent_on_every_text_output(tmp_path):
    curls, out = shared_recording("fatigue/curls_a321_15_3.csv.gz"), tmp_path / "p.json"
    assert cli("calibrate", curls, "--out", out).returncode == 0
    process = cli("run", curls, *QUICK, "--jsonl", "--profile", out, "--fast-window-ms", 500)
    assert json_lines(process.stdout, "start")[0]["units"]["rms_mvc"] == "%MVC"
    assert max(line["rms_mvc"][0] for line in json_lines(process.stdout, "fast")) == pytest.approx(100, abs=3)
    assert "%MVC" in cli("run", curls, *QUICK, "--profile", out, "--duration", 2).stdout
    assert_refused(cli("run", *QUICK, "--profile", out), 2, "no calibration for biceps")


def test_a_live_source_is_guided_without_a_terminal(tmp_path):
    with Simulator(demo_signal(2)) as simulator:
        address = f"trigno://127.0.0.1:{simulator.port}"
        process = cli("calibrate", address, "--out", tmp_path / "p.json", "--efforts", 1, "--names", "a,b")
    assert process.returncode == 0, process.stderr
    cues = [line.split()[0] for line in process.stderr.splitlines() if line.endswith(" s)")]
    assert cues == ["Relax", "Get", "Push"]
    profile = load_profile(tmp_path / "p.json")
    assert [each.name for each in profile.channels] == ["a", "b"]
    assert profile.channels[0].mvc_rms == pytest.approx(0.27, rel=0.25)


def test_a_profile_is_replaced_only_when_asked_and_only_by_a_good_one(tmp_path):
    out, idle = tmp_path / "p.json", tmp_path / "idle.csv"
    out.write_bytes(b"precious")
    np.savetxt(idle, np.random.default_rng(0).normal(size=(5000, 1)), header="soleus", comments="")
    assert_refused(cli("calibrate", "--out", out), 2, "--overwrite")
    failed = cli("calibrate", idle, "--rate", 1000, "--out", out, "--overwrite")
    assert_refused(failed, 1, "soleus: No real effort")
    assert out.read_bytes() == b"precious"
    assert cli("calibrate", "--out", out, "--overwrite", "--speed", "max").returncode == 0
    assert len(load_profile(out).channels) == 4
