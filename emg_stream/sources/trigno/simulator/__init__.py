"""A stand-in for the Trigno Control Utility: a real TCP server of its protocol."""

from emg_stream.sources.simulation.options import Fault
from emg_stream.sources.trigno.simulator.options import Quirks
from emg_stream.sources.trigno.simulator.server import Simulator

__all__ = ["Fault", "Quirks", "Simulator"]
