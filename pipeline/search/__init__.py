"""Choosing further cells from the results so far."""
