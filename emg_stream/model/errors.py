"""Errors that a user reads. Each message is one line with the cause and the next step."""


class EmgStreamError(Exception):
    """A failure while running."""

    exit_status = 1


class InputError(EmgStreamError, ValueError):
    """A bad file, setting or argument."""

    exit_status = 2


class SourceError(EmgStreamError):
    """A device or stream that cannot be reached or used."""
