"""Short tones for cues. Where Qt finds no audio library or device, they are silent."""

from typing import Any

import numpy as np
from PyQt6.QtCore import QBuffer, QByteArray, QLoggingCategory

RATE_HZ = 44_100
TUNES = {
    "tick": ((660, 0.08),),
    "work": ((880, 0.3),),
    "rest": ((440, 0.3),),
    "done": ((660, 0.15), (880, 0.15), (1100, 0.3)),
    "stop": ((990, 0.22), (660, 0.22)) * 3,
}
"""Frequency in Hz and length in seconds of each note."""


def tune(name: str) -> bytes:
    """Return 16-bit mono samples. Each note fades in and out, or it would click."""
    notes = []
    for frequency_hz, seconds in TUNES[name]:
        t = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
        notes.append(np.sin(2 * np.pi * frequency_hz * t) * np.minimum(1, np.minimum(t, seconds - t) / 0.01))
    return (16_000 * np.concatenate(notes)).astype(np.int16).tobytes()


class Sound:
    def __init__(self) -> None:
        self._sink: Any = None
        self._buffer = QBuffer()
        self._last: dict[str, str | None] = {}

    def switch(self, on: bool) -> bool:
        """Return whether tones will be heard."""
        if self._sink is not None:
            self._sink.stop()
        self._sink = _open_sink() if on else None
        return self._sink is not None

    def cue(self, view: str, name: str | None) -> None:
        """Play the tune named by the first word of `name`, unless `name` was also this view's last cue."""
        last, self._last[view] = self._last.get(view), name
        if name is not None and name != last and self._sink is not None:
            self._sink.stop()
            self._buffer.close()
            self._buffer.setData(QByteArray(tune(name.split()[0])))
            self._buffer.open(QBuffer.OpenModeFlag.ReadOnly)
            self._sink.start(self._buffer)


def _open_sink() -> Any:
    QLoggingCategory.setFilterRules("qt.multimedia*=false")
    try:
        from PyQt6.QtMultimedia import QAudioFormat, QAudioSink, QMediaDevices
    except ImportError:
        return None
    device, wanted = QMediaDevices.defaultAudioOutput(), QAudioFormat()
    wanted.setSampleRate(RATE_HZ)
    wanted.setChannelCount(1)
    wanted.setSampleFormat(QAudioFormat.SampleFormat.Int16)
    return QAudioSink(device, wanted) if not device.isNull() and device.isFormatSupported(wanted) else None
