"""Electrode grids, whose channels together measure one muscle."""
