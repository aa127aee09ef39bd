"""Run an author's functions on a stored sweep, and keep their results and choices beside it.

This is the only place where the code in `analysis=` meets a sweep's folder. Our own tables, figures
and report are then made from what is written here, by code that runs nothing of the author's.
Start at `stage.py`.
"""
