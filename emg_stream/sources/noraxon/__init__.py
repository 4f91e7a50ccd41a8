"""Noraxon MR, through its HTTP stream."""
