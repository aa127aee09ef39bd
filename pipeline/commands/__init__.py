"""A file for each command, and what they print."""
