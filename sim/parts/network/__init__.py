"""A graph with its leaders, and the mathematics of consensus on it."""
