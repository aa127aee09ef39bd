"""Errors about stored data, and about what an author's functions make of them."""


class StoreError(ValueError):
    """A sweep's store is absent, damaged or unreadable. The message names what is wrong.

    Examples
    --------
    >>> try:
    ...     popsweep.open_sweep("nowhere")
    ... except popsweep.StoreError as error:
    ...     print(error)
    There is no nowhere/results.zarr. Run the sweep, or finish it.
    """


class NewerFormat(StoreError):
    """The store is sound, but a later popsweep wrote it."""


class WrongResult(Exception):
    """An author's function ran, and returned something other than a figure or a table must be."""
