"""`emg_stream.analyze`: the analysis of a recording as Python objects."""
