"""Numbers across seeds and cells."""
