"""Choosing a source and its channels."""
