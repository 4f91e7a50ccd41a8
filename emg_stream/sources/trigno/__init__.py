"""Delsys Trigno, through the TCP ports of the Trigno Control Utility."""

from emg_stream.sources.trigno.description import describe_server
from emg_stream.sources.trigno.protocol import DEFAULT_PORT
from emg_stream.sources.trigno.source import TrignoSource

__all__ = ["DEFAULT_PORT", "TrignoSource", "describe_server"]
