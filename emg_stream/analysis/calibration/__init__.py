"""Measuring the rest and the maximal effort of each muscle."""
