"""From annotated Python functions to cached machine code."""
