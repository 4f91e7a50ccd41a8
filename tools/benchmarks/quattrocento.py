"""CPU share of a headless run that records a Quattrocento's 408 columns at 2048 Hz."""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from emg_stream import read_recording
from emg_stream.sources.otb.quattrocento import EMG_MV
from emg_stream.sources.synthetic import demo_signal
from tools.benchmarks.processes import LONGEST_S, RUN, started, warm_up

_RATE_HZ, _SIGNALS = 2048, 16
_SETTLE_S = 3


def measure(quick: bool) -> dict[str, float]:
    warm_up()
    seconds = 15 if quick else 40
    serve = [sys.executable, "-m", "emg_stream", "simulate", "--device", "quattrocento", "--port", "0"]
    serve += ["--sensors", str(_SIGNALS), "--rate", str(_RATE_HZ)]
    with tempfile.TemporaryDirectory() as folder, started(serve, stderr=subprocess.PIPE) as simulator:
        address, path = (
            re.search(r"quattrocento://\S+", simulator.stderr.readline().decode())[0],
            Path(folder, "a.xdf"),
        )
        # "*" adds the 16 AUX inputs to the 384 of EMG. The last 8 columns are the counter and its like.
        run = [*RUN, address, "--headless", "--channels", "*", "--record", str(path)]
        with started(
            [*run, "--duration", str(seconds + 2 * _SETTLE_S)], stdout=subprocess.DEVNULL
        ) as process:
            while not path.exists() and process.poll() is None:
                time.sleep(0.1)
            time.sleep(_SETTLE_S)
            watched = psutil.Process(process.pid)
            watched.cpu_percent()
            time.sleep(seconds)
            cores = watched.cpu_percent() / 100
            if process.wait(LONGEST_S):
                raise RuntimeError("The run failed.")
        (recorded,) = read_recording(path, channels=["*"]).signals()
        expected = (seconds + 2 * _SETTLE_S) * _RATE_HZ
        sent = np.rint(demo_signal(_SIGNALS, _RATE_HZ).data[:expected] / EMG_MV) * EMG_MV
        for first in range(0, 384, _SIGNALS):
            np.testing.assert_allclose(recorded.data[:, first : first + _SIGNALS], sent, rtol=1e-6)
        lost = expected - np.isfinite(recorded.data).all(axis=1).sum()
        return {"cores": cores, "channels_recorded": recorded.data.shape[1], "lost_samples": lost}
