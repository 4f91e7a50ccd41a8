"""Offline tables, figures and reports."""
