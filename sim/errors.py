"""Errors that the user can act on."""


class ModelError(ValueError):
    """The model cannot be run as given. The message says why."""
