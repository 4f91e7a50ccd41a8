"""Devices on a serial port, or on anything else that pyserial can open."""
