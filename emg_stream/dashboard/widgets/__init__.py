"""The controls and the look that the views share."""
