"""Putting the samples of any live source on a true time axis."""
