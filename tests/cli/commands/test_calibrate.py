"""`calibrate`, and %MVC on the outputs."""

import numpy as np
import pylsl
import pytest

from emg_stream.engine.wiring import wired_session
from emg_stream.model.profile import load_profile
from emg_stream.model.settings import Settings
from emg_stream.sources.opening import find_feed
from tests.support import ROOT, assert_refused, cli, json_lines, shared_recording

QUICK = ("--headless", "--speed", "max")


@pytest.mark.slow
def test_a_calibrated_file_peaks_at_100_percent_on_every_text_output(tmp_path):
    curls, out = shared_recording("fatigue/curls_a321_15_3.csv.gz"), tmp_path / "p.json"
    assert cli("calibrate", curls, "--out", out).returncode == 0
    process = cli("run", curls, *QUICK, "--jsonl", "--profile", out, "--fast-window-ms", 500)
    assert json_lines(process.stdout, "start")[0]["units"]["rms_mvc"] == "%MVC"
    assert max(line["rms_mvc"][0] for line in json_lines(process.stdout, "fast")) == pytest.approx(100, abs=3)
    assert "%MVC" in cli("run", curls, *QUICK, "--profile", out, "--duration", 2).stdout


def test_percent_mvc_reaches_an_lsl_inlet():
    profile = load_profile(ROOT / "tests" / "fixtures" / "profile_v1.json")
    settings = Settings.parse({"channels": "biceps", "lsl_out": True, "lsl_prefix": "calibrated"})
    with wired_session(find_feed(settings), settings, profile) as session:
        inlet = pylsl.StreamInlet(
            pylsl.resolve_byprop("name", "calibrated-fast", timeout=60)[0], recover=False
        )
        info = inlet.info(60)
        inlet.open_stream(60)
        session.begin()
        values = dict(zip(info.get_channel_labels(), inlet.pull_sample(60)[0], strict=True))
        inlet.close_stream()
    assert values["biceps.rms_mvc"] == pytest.approx(100 * values["biceps.rms"] / 0.8)
    assert info.get_channel_units()[-1] == "%MVC"


@pytest.mark.slow
def test_a_profile_is_replaced_only_when_asked_and_only_by_a_good_one(tmp_path):
    out, idle = tmp_path / "p.json", tmp_path / "idle.csv"
    out.write_bytes(b"precious")
    np.savetxt(idle, np.random.default_rng(0).normal(size=(5000, 1)), header="soleus", comments="")
    assert_refused(cli("calibrate", "--out", out), 2, "--overwrite")
    failed = cli("calibrate", idle, "--rate", 1000, "--out", out, "--overwrite")
    assert_refused(failed, 1, "soleus: No real effort")
    assert out.read_bytes() == b"precious"
    guided = cli("calibrate", "--out", out, "--overwrite", "--speed", "max", "--efforts", 2, "--pause", 1)
    assert guided.returncode == 0, guided.stderr
    cues = [line.split()[0] for line in guided.stderr.splitlines() if line.endswith(" s)")]
    assert cues == ["Relax", "Get", "Push"] * 2
    assert len(load_profile(out).channels) == 4
