"""Small recordings for `analyze`, and ways to read what it wrote."""

import csv
import io
import json
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from subprocess import CompletedProcess
from unittest.mock import patch

import numpy as np
import pytest

from emg_stream.cli import main
from emg_stream.model.verdict import QUALITY_ADVICE, REASON_CODES
from emg_stream.sources.synthetic import Exercise

RATE = 1000
TIRING = Exercise("tiring", 0.5, 1.5, 2.2, period_s=3.0, count=12, velocity_fall=0.35)
STEADY = Exercise("steady", 0.3, 1.5, 2.2, period_s=3.0, count=12)
SPARSE = Exercise("sparse", 0.5, 2.0, 1.0, period_s=4.0, count=3)


@cache
def emg(exercise, seconds, rate_hz=RATE):
    return exercise.emg(seconds, rate_hz, np.random.default_rng(0))


def windows_of(*stretches):
    """Return the times and columns of a window a second, from pairs of seconds and the key of a reason."""
    keys = [key for seconds, key in stretches for _ in range(seconds)]
    levels = {"fresh": 0, "early": 1, "fatigued": 2, "very_fatigued": 3}
    level = np.array([levels.get(key, np.nan) for key in keys])
    return np.arange(1.0, len(keys) + 1), {
        "fatigue_level": level,
        "slowing_pct": 5 * level,
        "slowing_pct_ci": 1 + 0 * level,
        "fatigue_reason": np.array([REASON_CODES[key] for key in keys], float),
        "active": np.array([key not in ("no_work", "flat", "dropout") for key in keys], float),
        "quality": np.array([(key in QUALITY_ADVICE) << REASON_CODES[key] for key in keys], float),
    }


def write_recording(path, channels=None, rate_hz=RATE):
    channels = channels or {"biceps": emg(SPARSE, 4)}
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time_s", *(f"{name} (mV)" for name in channels)])
        for row, values in enumerate(zip(*channels.values(), strict=True)):
            writer.writerow([f"{row / rate_hz:.7f}", *("" if np.isnan(v) else f"{v:.6f}" for v in values)])
    return path


def command(*arguments):
    """Run a command in this process, which spares each test the imports."""
    out, err = io.StringIO(), io.StringIO()
    argv = ["emg-stream", *map(str, arguments)]
    with (
        patch("sys.argv", argv),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as end,
    ):
        main()
    return CompletedProcess(argv, end.value.code or 0, out.getvalue(), err.getvalue())


def analyze(path, out, *flags):
    """Analyse one file, and return its result folder."""
    done = command("analyze", path, "--out", out, *flags)
    assert done.returncode == 0, done.stderr
    return out / path.name.split(".")[0]


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def numbers(rows, key):
    return np.array([float(row[key] or "nan") for row in rows])


def manifest(folder):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads((folder / "analysis.json").read_text(encoding="utf-8"), parse_constant=refuse)
