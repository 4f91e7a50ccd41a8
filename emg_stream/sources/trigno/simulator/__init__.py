"""A stand-in for the Trigno Control Utility: a real TCP server of its protocol."""

from emg_stream.sources.trigno.simulator.options import Fault, Quirks
from emg_stream.sources.trigno.simulator.server import Simulator

__all__ = ["Fault", "Quirks", "Simulator"]
