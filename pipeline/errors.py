"""Mistakes in what the user asked for."""


class UserError(ValueError):
    """Shown as one message, with no traceback."""
