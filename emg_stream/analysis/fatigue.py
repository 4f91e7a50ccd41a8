"""The fatigue level and the indicators behind it."""

LEVEL_WORDS = ("fresh", "early signs", "fatigued", "very fatigued")
INDICATORS = ("mnf", "mdf", "di")
MNF_THRESHOLD, MDF_THRESHOLD, DI_THRESHOLD = 0.85, 0.90, 1.20
"""Ratios to baseline. MNF and MDF count below theirs, the Dimitrov index above."""
FATIGUED_INDEX = 15.0
JASA_WORDS = ("steady", "fatigue", "more force", "less force", "recovery")
