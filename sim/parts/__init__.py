"""The parts of which a model is made. Each kind has a `base.py` that states its contract."""
