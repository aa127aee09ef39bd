"""The revisions between two ticks. `queue.py` serves any model, and the others are shortcuts."""
