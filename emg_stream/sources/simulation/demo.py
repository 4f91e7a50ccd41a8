"""The synthetic signal that a simulator serves when it is given no file."""

from dataclasses import replace

from emg_stream.model.errors import InputError
from emg_stream.model.recording import Signal
from emg_stream.model.selection import select_channels
from emg_stream.model.settings import Settings
from emg_stream.sources.synthetic import demo_signal


def synthetic_channels(count: int, rate_hz: float, settings: Settings) -> Signal:
    if settings.unit:
        raise InputError("--unit is for a file; the synthetic signal is in mV. Leave it out.")
    if not 1 <= rate_hz <= 20_000:
        raise InputError(f"The synthetic signal cannot run at {rate_hz:g} Hz. Give a --rate from 1 to 20000.")
    signal = demo_signal(channels=count, rate_hz=rate_hz)
    names = signal.info.channels
    chosen = select_channels(names, range(1, count + 1), settings.channels or ["*"])
    info = replace(signal.info, channels=tuple(names[i] for i in chosen))
    return replace(signal, info=info, data=signal.data[:, chosen])
