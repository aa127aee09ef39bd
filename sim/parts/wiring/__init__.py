"""One file for each kind; `base.py` states the contract."""
