"""Analyses that need a whole signal or a whole table, and so cannot run live."""
