"""The colours that the figures and the pages share."""

LEVEL_COLOURS = ("#a6d4f0", "#f5dd7a", "#ee9446", "#a8341c")
"""One colour per fatigue level. From level 1 on each is darker, so that they also differ in greyscale."""
