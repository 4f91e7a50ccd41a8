"""Empirical mode decomposition of one channel, plain and noise-assisted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from emg_stream.dsp.arrays import one_channel, require_count
from emg_stream.dsp.sifting import sift, workspace
from emg_stream.model.errors import InputError
from emg_stream.model.stream import Floats

_ROUNDING = 1e-10
"""A residue this much smaller than the signal is rounding error, which has extrema of its own."""
_MOST_MODES = 64


@dataclass(frozen=True)
class Decomposition:
    """`modes` is samples × modes, the fastest first. Their sum plus `residue` is the signal."""

    modes: Floats
    residue: Floats


def emd(x: ArrayLike, *, max_modes: int | None = None) -> Decomposition:
    """Split one channel into intrinsic mode functions by sifting with cubic-spline envelopes.

    What is left after `max_modes` stays in the residue. Huang et al. 1998, Proc R Soc Lond A 454:903.
    """
    return ceemdan(x, max_modes=max_modes, trials=1, noise=0.0)


def ceemdan(
    x: ArrayLike, *, max_modes: int | None = None, trials: int = 30, noise: float = 0.05, seed: int = 0
) -> Decomposition:
    """Decompose one channel by complete ensemble EMD with adaptive noise.

    With E_k the k-th mode by EMD, E_0 the identity and w one white noise per trial, mode k + 1 is the mean
    of E_1(r + noise·std(r)·E_k(w)), where r is what the first k modes leave. The same `seed` gives the
    same modes. Torres et al. 2011, ICASSP:4144.
    """
    residue = one_channel(x).copy()
    limit = _MOST_MODES if max_modes is None else require_count("max_modes", max_modes)
    if not 0 <= noise < np.inf:
        raise InputError(f"Bad noise, {noise!r}: give a share of the standard deviation, such as 0.05.")
    generator = np.random.default_rng(require_count("seed", seed, least=0))
    noises = generator.standard_normal((require_count("trials", trials), len(residue)))
    scratch, trial = workspace(len(residue)), np.empty_like(residue)
    floor = _ROUNDING * np.abs(residue).max()
    modes: list[Floats] = []
    while len(modes) < limit and np.ptp(residue) > floor and _oscillates(residue):
        size, mode = noise * residue.std(), np.zeros_like(residue)
        for rest in noises:
            trial[:] = rest
            if modes and noise:
                sift(trial, *scratch)
                rest -= trial
            trial *= size
            trial += residue
            sift(trial, *scratch)
            mode += trial
        if not mode.any():
            break
        modes.append(mode / trials)
        residue -= modes[-1]
    return Decomposition(np.array(modes).reshape(-1, len(residue)).T, residue)


def _oscillates(x: Floats) -> bool:
    steps = np.diff(x)
    return int(np.count_nonzero(np.diff(steps[steps != 0] > 0))) >= 3
