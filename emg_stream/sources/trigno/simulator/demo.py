"""The synthetic signal that the simulator serves when it is given no file."""

from dataclasses import replace

from emg_stream.model.errors import InputError
from emg_stream.model.recording import Signal
from emg_stream.model.selection import select_channels
from emg_stream.model.settings import Settings
from emg_stream.sources.synthetic import demo_signal
from emg_stream.sources.trigno.protocol import FRAME_S
from emg_stream.sources.trigno.simulator.rig import nearest_frame


def synthetic_sensors(count: int, settings: Settings) -> Signal:
    """Return `count` channels at the Trigno rate that is nearest to the one in `settings`."""
    if settings.unit:
        raise InputError("--unit is for a file; the synthetic signal is in mV. Leave it out.")
    rate_hz = nearest_frame(settings.rate or 1925.926) / FRAME_S
    signal = demo_signal(channels=count, rate_hz=rate_hz)
    names = signal.info.channels
    chosen = select_channels(names, range(1, count + 1), settings.channels or ["*"])
    info = replace(signal.info, channels=tuple(names[i] for i in chosen))
    return replace(signal, info=info, data=signal.data[:, chosen])
