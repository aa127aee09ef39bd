"""Tell whether code, and all that it reads, is the same as before. Start at `digests.py`."""
