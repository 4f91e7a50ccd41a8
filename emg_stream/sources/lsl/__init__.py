"""Signals and markers from Lab Streaming Layer."""

from emg_stream.sources.lsl.finding import VisibleStream, visible_streams
from emg_stream.sources.lsl.markers import MarkerInlet
from emg_stream.sources.lsl.source import LslSource

__all__ = ["LslSource", "MarkerInlet", "VisibleStream", "visible_streams"]
