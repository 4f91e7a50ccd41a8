"""The operator's view of a run."""
