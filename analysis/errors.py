"""Errors about stored data."""


class StoreError(ValueError):
    """A sweep's store is absent, damaged or unreadable. The message names what is wrong."""


class NewerFormat(StoreError):
    """The store is sound, but a later popsweep wrote it."""
