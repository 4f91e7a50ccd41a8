"""CEEMDAN of one second of EMG, 30 trials and 8 modes, beside EMD-signal. Each gets one core."""

import time
from collections.abc import Callable
from statistics import median

import numpy as np
from scipy import signal

from emg_stream.dsp.emd import ceemdan, emd
from emg_stream.model.stream import Floats

RATE_HZ, TRIALS, MODES = 1925.926, 30, 8
NOISE = 0.005
"""EMD-signal's default, given to both."""
LEAST_AGREEMENT = 0.9


def measure(quick: bool) -> dict[str, float]:
    """Return the median ratio of times, both median times, and the worst agreement of the modes."""
    from PyEMD import CEEMDAN, EMD

    ratios, ours_s, peer_s, agreements = [], [], [], []
    for seed in range(2 if quick else 7):
        x = _one_second(seed)
        # Sifting has no randomness, so here the two must be equal. This also compiles our kernels.
        if not np.allclose(emd(x, max_modes=4).modes.T, EMD()(x, max_imf=4)[:4], rtol=0, atol=1e-9):
            raise AssertionError("Plain EMD differs from EMD-signal's.")
        peer = CEEMDAN(trials=TRIALS, epsilon=NOISE, parallel=False, seed=seed)
        theirs, their_time = _timed(lambda peer=peer, x=x: peer(x, max_imf=MODES)[:-1].T, 1)
        ours, our_time = _timed(lambda x=x: ceemdan(x, max_modes=MODES, trials=TRIALS, noise=NOISE).modes, 5)
        ratios.append(their_time / our_time)
        ours_s.append(our_time)
        peer_s.append(their_time)
        agreements.append(agreement(ours, theirs))
    if min(agreements) < LEAST_AGREEMENT:
        raise AssertionError(f"CEEMDAN's modes correlate only {min(agreements):.2f} with EMD-signal's.")
    return {
        "ratio": median(ratios),
        "ours_s": median(ours_s),
        "peer_s": median(peer_s),
        "agreement": min(agreements),
    }


def agreement(ours: Floats, theirs: Floats) -> float:
    """Return the correlation of two sets of samples × modes, mode against mode, so weighted by energy.

    It cannot reach 1: each draws its own noise, and EMD-signal scales it as in Colominas et al. 2014.
    """
    shared = min(ours.shape[1], theirs.shape[1])
    return float(
        np.sum(ours[:, :shared] * theirs[:, :shared]) / np.linalg.norm(ours) / np.linalg.norm(theirs)
    )


def _one_second(seed: int) -> Floats:
    shape = signal.butter(2, (30, 200), "bandpass", fs=RATE_HZ, output="sos")
    # Not the seeds that the decompositions draw their own noise from.
    x = signal.sosfilt(shape, np.random.default_rng(1000 + seed).standard_normal(round(RATE_HZ)))
    return x / x.std()


def _timed(work: Callable[[], Floats], repeats: int) -> tuple[Floats, float]:
    began = time.perf_counter()
    results = [work() for _ in range(repeats)]
    return results[-1], (time.perf_counter() - began) / repeats


if __name__ == "__main__":
    print(measure(quick=False))
