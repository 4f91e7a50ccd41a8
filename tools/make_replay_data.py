"""Writes the synthetic example files of replay_data/, in the layouts that Delsys programs export.

python tools/make_replay_data.py [FOLDER]
"""

import gzip
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from emg_stream.sources.synthetic import TRIGNO_RATE_HZ, Exercise  # noqa: E402

_AVANTI_RATE_HZ = 17 / 0.0135
_STEP_MV = 11 / 2**16
"""One step of a 16-bit converter over a range of 11 mV."""


def _record(exercise: Exercise, seconds: float, rate_hz: float, seed: int) -> np.ndarray:
    return np.round(exercise.emg(seconds, rate_hz, np.random.default_rng(seed)) / _STEP_MV) * _STEP_MV


def emgworks(exercise: Exercise, seconds: float, rate_hz: float, seed: int) -> list[str]:
    """Volts beside a column of seconds."""
    volts = _record(exercise, seconds, rate_hz, seed) / 1000
    rows = (f"{sample / rate_hz:.6e},{value:.3e}" for sample, value in enumerate(volts))
    return [f"X [s],{exercise.muscle}: EMG 1 [V]", *rows]


def discover(exercise: Exercise, seconds: float, rate_hz: float, seed: int) -> list[str]:
    """Millivolts under a header that gives the rate."""
    return [
        "Application:, Trigno Discover (1.6.5)",
        "Date/Time:, 01/01/2000 00:00:00",
        f"Collection Length (seconds):, {seconds:g}",
        f"{exercise.muscle} (00001)",
        "sensor mode: 40",
        "EMG 1 (mV)",
        f"{rate_hz:.4f} Hz",
        *(f"{value:.5f}" for value in _record(exercise, seconds, rate_hz, seed)),
    ]


FILES = {
    "hold_fatiguing.csv.gz": (
        emgworks,
        Exercise("Deltoid", 0.4, 2, 50, velocity_fall=0.25),
        54,
        _AVANTI_RATE_HZ,
    ),
    "curls_fatiguing.csv.gz": (discover, Exercise("Biceps", 0.6, 2, 2.2, 3, 15, 0.3), 49, TRIGNO_RATE_HZ),
    "control.csv.gz": (discover, Exercise("Triceps", 0.25, 2, 2, 3, 12), 40, TRIGNO_RATE_HZ),
}


def write_all(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for seed, (name, (layout, *arguments)) in enumerate(FILES.items()):
        text = "".join(f"{line}\r\n" for line in layout(*arguments, seed))
        (folder / name).write_bytes(gzip.compress(text.encode("ascii"), mtime=0))


if __name__ == "__main__":
    write_all(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "replay_data")
