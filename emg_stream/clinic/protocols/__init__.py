"""Protocols: their files, the library of them, and how one is led through a run."""
