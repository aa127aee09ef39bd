"""A sweep's recipe: the experiment, the user's files and the versions that make it again.

Start at `recipe.py`.
"""
