"""Turn annotated Python functions into cached machine code."""
