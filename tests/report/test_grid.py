import csv
import json

import numpy as np
import pytest

import emg_stream
from emg_stream.model.grid_values import VELOCITY_REASONS
from tests.analysis.grid.arrays import travelling, waveform
from tests.support import assert_refused, cli, json_lines

pytestmark = pytest.mark.slow
LINE = [f"conduction_velocity_{key}" for key in ("initial", "final", "slope", "slope_ci")]


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_run_its_replay_and_its_report_agree(tmp_path):
    layout, recording = tmp_path / "layout.toml", tmp_path / "hold.xdf"
    layout.write_text('version = 1\n[[grid]]\nname = "=<b>vastus"\ntype = "GR08MM1305"\n')
    flags = ("--headless", "--jsonl", "--speed", "max")
    run = cli("run", "demo-grid", *flags, "--duration", 14, "--layout", layout, "--record", recording)
    assert run.returncode == 0, run.stderr
    layout.unlink()
    live = json_lines(run.stdout, "slow")
    velocities = np.array([line["conduction_velocity"] for line in live], dtype=float)
    assert np.isfinite(velocities).sum() > 30
    (done,) = (line for line in json_lines(run.stdout, "set") if line["channel"] == "=<b>vastus")

    replayed = [line for line in emg_stream.live(recording, speed="max") if line["type"] == "slow"]
    assert [line["grids"] for line in replayed] == [line["grids"] for line in live]

    for fresh in (False, True):
        found = emg_stream.analyze(recording, fresh=fresh)
        grid = found.summary.iloc[0]
        assert grid["conduction_velocity"] == np.nanmedian(velocities)
        assert [grid[key] for key in LINE] == pytest.approx([done[key] for key in LINE])
    assert found.summary["part_of"].tolist()[1:] == ["=<b>vastus"] * 64
    assert found.summary.set_index("channel")["left_out_pct"].idxmax() == "e19"
    page = found.save(tmp_path / "out").read_text(encoding="utf-8")
    assert page.count('<article class="card') == 1
    assert "<b>vastus" not in page
    assert f"{np.nanmedian(velocities):.2f} m/s" in page
    windows = rows(tmp_path / "out" / "grid_windows.csv")
    np.testing.assert_array_equal([float(row["conduction_velocity"] or "nan") for row in windows], velocities)
    assert windows[0]["channel"] == "'=<b>vastus"
    assert len({row["channel"] for row in rows(tmp_path / "out" / "features.csv")}) == 64
    manifest = json.loads((tmp_path / "out" / "analysis.json").read_text(encoding="utf-8"))
    assert manifest["settings"]["layout"]["grid"][0]["spacing_mm"] == 8


def test_a_grid_beside_a_sensor_in_a_part_of_a_zero_phase_analysis():
    data = np.hstack([travelling(4.0, seconds=14), waveform(14, 2048, 7)])
    layout = {"version": 1, "grid": [{"type": "6x1:8mm"}]}
    found = emg_stream.analyze(data, rate=2048, unit="mV", layout=layout, zero_phase=True, start=2)
    assert found.summary["part_of"].notna().tolist() == [False] * 2 + [True] * 6
    assert found.summary["conduction_velocity"][0] == pytest.approx(4.0, abs=0.02)
    alone = emg_stream.analyze(data[:, 6], rate=2048, unit="mV", zero_phase=True, start=2).summary
    assert found.summary["mdf_start"][1] == pytest.approx(alone["mdf_start"][0])
    assert "multichannel maximum likelihood" in found.methods


def test_every_amplitude_of_a_grid_is_the_median_of_its_good_electrodes():
    gains = np.array([1.0, 1.1, 1.2, 1.9, 1.3, 0.9, 50.0])
    data = travelling(4.0, seconds=8, places=range(7)) * gains / 10
    summary = emg_stream.analyze(data, rate=2048, unit="mV", layout="7x1:8mm").summary
    for key in ("rms", "rms_work", "rms_peak"):
        assert summary[key][0] == pytest.approx(summary[key][1:7].median(), rel=0.005)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (np.hstack([waveform(6, 2048, seed) for seed in range(6)]), VELOCITY_REASONS["no_run"]),
        (np.zeros((6 * 2048, 6)), "There was too little contraction"),
        (travelling(4.0, seconds=0.5), "There was too little contraction"),
    ],
)
def test_a_report_says_why_there_is_no_velocity(tmp_path, data, reason):
    found = emg_stream.analyze(data, rate=2048, unit="mV", layout="6x1:8mm")
    assert np.isnan(found.summary["conduction_velocity"][0])
    assert found.summary["conduction_velocity_reason"][0] == reason
    assert found.save(tmp_path).exists()


def test_a_layout_that_does_not_fit_is_refused():
    assert_refused(
        cli("run", "demo", "--headless", "--layout", "GR08MM1305"), 2, "64 electrodes", "4 channels"
    )


def test_the_velocity_reaches_a_person_s_progress(tmp_path, monkeypatch):
    monkeypatch.setenv("EMG_STREAM_HOME", str(tmp_path / "home"))
    assert cli("people", "add", "P1").returncode == 0
    for day, velocity in (("2026-03-01", 4.2), ("2026-03-08", 3.6)):
        np.save(tmp_path / f"{day}.npy", travelling(velocity, seconds=16))
        flags = (
            "--rate",
            2048,
            "--unit",
            "mV",
            "--layout",
            "biceps=6x1:8mm",
            "--person",
            "P1",
            "--date",
            day,
        )
        filed = cli("analyze", tmp_path / f"{day}.npy", *flags)
        assert filed.returncode == 0, filed.stderr
    assert cli("progress", "P1", "--out", tmp_path / "out").returncode == 0
    sets = rows(tmp_path / "out" / "progress.csv")
    assert [row["muscle"] for row in sets] == ["biceps"] * 2
    assert [float(row["conduction_velocity_initial"]) for row in sets] == pytest.approx([4.2, 3.6], abs=0.01)
    page = (tmp_path / "out" / "progress.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Initial conduction velocity", "4.20", "3.60"))
