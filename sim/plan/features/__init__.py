"""The features of a model. Each is one module, and `base.py` states the contract."""
