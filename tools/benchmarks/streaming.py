"""The same filter and features from one LSL stream to another, beside mne-lsl: latency and CPU."""

from functools import partial
from pathlib import Path

import numpy as np

from tools.benchmarks.latency import Contender, product, race
from tools.benchmarks.processes import SPAWN, LslSender
from tools.start import ROOT, environment

_CHANNELS = 16


def measure(quick: bool) -> dict[str, float]:
    python = environment(ROOT / ".venv-peers" / "mne-lsl", ["mne-lsl==1.14.0", "PyWavelets"])
    worker = str(Path(__file__).with_name("mne_lsl_worker.py"))
    peer = Contender(lambda sender: [str(python), worker, sender.name], "mne-lsl-fast", 1)
    sender = partial(LslSender, together=SPAWN.Barrier(2))
    ours, theirs = race([product("--headless"), peer], 15 if quick else 40, sender)
    # The counts are left out, as only ours have a threshold. mne-lsl holds the filtered signal in 32 bits.
    last = [each.last.reshape(5, _CHANNELS)[[0, 1, 4]] for each in (ours, theirs)]
    np.testing.assert_allclose(*last, rtol=1e-5)
    figures = {}
    for name, pair in {
        "cpu_pct": [100 * each.cores for each in (ours, theirs)],
        "p50_ms": [1e3 * np.median(each.latencies) for each in (ours, theirs)],
        "p99_ms": [1e3 * np.percentile(each.latencies, 99) for each in (ours, theirs)],
    }.items():
        figures |= {name[:3]: pair[1] / pair[0], f"ours_{name}": pair[0], f"mne_lsl_{name}": pair[1]}
    return figures
