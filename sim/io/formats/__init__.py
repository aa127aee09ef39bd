"""A file for each graph format; `base.py` states the contract."""
