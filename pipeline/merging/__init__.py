"""Join stored sweeps into one. Nothing here simulates, or runs any code that a store names.

`identity.py` says which cells are the same, `cells.py` lays out the merged grid, `arrays.py` fills
it, and `store.py` puts these together.
"""
