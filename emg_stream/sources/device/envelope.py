"""Telling raw EMG from a rectified or smoothed signal, for devices that may send either."""

from collections.abc import Sequence

import numpy as np

from emg_stream.model.stream import Floats
from emg_stream.sources.address import Address

_SMOOTH_S = 0.02
_WATCH_S = 3.0
_LOWEST_MIDSCALE = 100
"""Raw EMG in unsigned counts rests at mid-scale, which is 128 even for 8 bits."""


def declared_envelope(address: Address) -> bool | None:
    return address.choice("signal", {"raw": False, "envelope": True}, None)


def is_envelope(values: Floats, rate_hz: float, counts: bool = False) -> bool:
    """Judge one channel. Raw EMG may ride on an offset, so that never being negative is not enough."""
    values = values[np.isfinite(values)]
    if len(values) < 10 or values.min() < 0:
        return False
    low, middle, high = np.percentile(values, [1, 50, 99])
    if counts and middle < _LOWEST_MIDSCALE:
        return True
    # Rectified noise lies against zero, and reaches 2.8 times as far above its median as below.
    if low < 0.25 * middle and high - middle > 1.7 * (middle - low):
        return True
    # Means over 20 ms cancel most of the EMG band, and leave an envelope as it is.
    size = max(round(_SMOOTH_S * rate_hz), 2)
    means = values[: len(values) // size * size].reshape(-1, size).mean(axis=1)
    return bool(len(means) > 4 and high - low > 0.05 * middle and means.var() > 0.8 * values.var())


def envelope_warning(names: Sequence[str]) -> str:
    return (
        f"The signal of {', '.join(names)} looks rectified or smoothed. An envelope has no spectrum, so this "
        "run shows amplitude and gives no fatigue verdict. Send raw EMG, or leave such channels out with "
        "--channels. If it is raw, add ?signal=raw to the address."
    )


class EnvelopeWatch:
    """Goes on looking during a run, because an envelope at rest can pass for a quiet raw signal."""

    def __init__(self, names: Sequence[str], rate_hz: float, signed: bool) -> None:
        self._names, self._rate_hz, self._signed = names, rate_hz, signed
        self._rows: list[Floats] = []
        self._count = 0
        self._told: set[str] = set()

    def check(self, rows: Floats) -> str | None:
        """Return a warning if one is due. In a `signed` unit, any channel that is never negative gets one."""
        self._rows.append(rows)
        self._count += len(rows)
        if self._count < _WATCH_S * self._rate_hz:
            return None
        columns, self._rows, self._count = np.concatenate(self._rows).T, [], 0
        found = [
            name
            for name, values in zip(self._names, columns, strict=True)
            if name not in self._told and self._suspect(values)
        ]
        self._told.update(found)
        if not found:
            return None
        return (
            f"The signal of {', '.join(found)} is never negative, and may be rectified or smoothed. If so, "
            "its fatigue verdict means nothing: send raw EMG, or add ?signal=envelope to the address."
        )

    def _suspect(self, values: Floats) -> bool:
        if self._signed:
            return bool((values > 0).any() and not (values < 0).any())
        return is_envelope(values, self._rate_hz)
