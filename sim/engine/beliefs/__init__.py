"""The agents' estimates, in a form for each kind of estimator; `base.py` states the contract."""
