"""The fixed facts of the Trigno SDK protocol (Delsys guide MAN-025-3-5), for client and simulator."""

from emg_stream.model.errors import InputError

DEFAULT_PORT = 50040
LEGACY_EMG, LEGACY_AUX, EMG, AUX = 1, 2, 3, 4
"""How far each data port lies above the command port."""

SLOTS = 16
COLUMNS = 16
ROW_BYTES = 4 * COLUMNS
FRAME_S = 0.0135
NATIVE_FRAMES = (13, 15, 17, 20, 23, 24, 26, 27, 29, 30, 32, 54, 59)
"""Samples per frame that some sensor mode has."""
UPSAMPLED_FRAME = 27
PLAIN_FRAMES = {LEGACY_EMG: 26, EMG: 15}
"""Samples per frame with backwards compatibility on and upsampling off."""
OLD_RATES_HZ = (PLAIN_FRAMES[LEGACY_EMG] / FRAME_S, 2000.0)
"""An old server's rate without upsampling, and with it."""

END = "\r\n\r\n"
OK = "OK"
INVALID = "INVALID COMMAND"
CANNOT = "CANNOT COMPLETE"
STOPPED = "STOPPED"


def check_port(port: int) -> None:
    if not 0 < port <= 65535 - AUX:
        raise InputError(f"Port {port} is out of range. Give one from 1 to {65535 - AUX}.")
