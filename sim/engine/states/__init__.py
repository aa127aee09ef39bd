"""A game in play, in a form for each kind of game; `base.py` states the contract."""
