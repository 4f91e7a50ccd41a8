"""A serial port as a link."""

import re
import time

from emg_stream.model.errors import InputError
from emg_stream.sources.address import Address
from emg_stream.sources.device.base import POLL_S

BAUD = 115200
_LOOK_S = 0.004
_MOST_BYTES = 1 << 16


def port_name(address: Address) -> str:
    """Return the target as pyserial takes it. HOST:PORT is short for its socket:// URL."""
    if not address.target:
        raise InputError(
            f"{address.scheme}:// needs a port, as in {address.scheme}://COM3 or "
            f"{address.scheme}:///dev/ttyACM0. On Windows, the Device Manager lists them under Ports."
        )
    return f"socket://{address.target}" if re.fullmatch(r"[\w.-]+:\d+", address.target) else address.target


class SerialLink:
    def __init__(self, name: str, baud: int = BAUD) -> None:
        import serial

        try:
            # pyserial's timeout waits for a number of bytes, and drops what it has read if the port closes
            # meanwhile. So it is 0, and `receive` does the waiting.
            self._port = serial.serial_for_url(name, baud, timeout=0, exclusive=True)
        except (ValueError, OverflowError, re.error) as error:
            raise InputError(f'Cannot open the port "{name}": {error}. Check its name and options.') from None
        if enlarge := getattr(self._port, "set_buffer_size", None):
            # Windows keeps only 4096 bytes unless asked, a third of a second at this speed.
            enlarge(_MOST_BYTES)

    def receive(self) -> bytes:
        deadline = time.monotonic() + POLL_S
        while not (data := self._port.read(_MOST_BYTES)) and time.monotonic() < deadline:
            time.sleep(_LOOK_S)
        # Some of pyserial's URL handlers give one byte at a time.
        if len(data) == 1 and self._port.in_waiting > 1:
            data += b"".join(self._port.read(1) for _ in range(self._port.in_waiting))
        return bytes(data)

    def send(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        link = getattr(self._port, "_socket", None)
        self._port.close()
        if link:
            # pyserial leaves its socket open if the other end has reset it.
            link.close()
