"""trigno://HOST[:PORT]?emg_types=..."""

from emg_stream.sources.address import Address
from emg_stream.sources.trigno.description import describe_server
from emg_stream.sources.trigno.protocol import DEFAULT_PORT, check_port
from emg_stream.sources.trigno.source import TrignoSource


def from_address(address: Address) -> TrignoSource:
    host, port, emg_types = _read(address)
    return TrignoSource(host, port, channels=address.channels, rate_hz=address.rate_hz, emg_types=emg_types)


def describe_address(address: Address) -> list[str]:
    return describe_server(*_read(address))


def _read(address: Address) -> tuple[str, int, list[str]]:
    host, port = address.host_and_port(DEFAULT_PORT)
    check_port(port)
    types = address.options.get("emg_types", "").upper().split(",")
    return host, port, [each.strip() for each in types if each.strip()]
