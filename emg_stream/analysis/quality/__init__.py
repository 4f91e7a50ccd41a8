"""Finding the faults of a signal, so that later stages can leave them out."""
