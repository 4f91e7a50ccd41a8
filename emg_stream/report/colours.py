"""The colours that the figures and the pages share."""

LEVEL_COLOURS = ("#a6d4f0", "#f5dd7a", "#ee9446", "#a8341c")
"""Darker with each level from 1 on, so that they can also be told apart in grey."""
