"""The revisions between two ticks, in a form for each kind of model; see `base.py`."""
