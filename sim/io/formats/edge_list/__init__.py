"""A table with an edge in each row."""

from sim.io.formats.edge_list.reader import TITLE, read

__all__ = ["TITLE", "read"]
