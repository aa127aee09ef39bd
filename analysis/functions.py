"""The marks by which an author's plain functions become metrics, figures and tables."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar, overload

Function = TypeVar("Function", bound=Callable[..., Any])

ROLE = "popsweep_role"
GOAL = "popsweep_goal"
"""These name the attributes that a marked function gets."""
GOAL_SPELLINGS = {
    **dict.fromkeys(["min", "minimize", "minimise"], "minimise"),
    **dict.fromkeys(["max", "maximize", "maximise"], "maximise"),
}


@overload
def metric(function: Function, *, goal: str = "minimise") -> Function: ...
@overload
def metric(*, goal: str = "minimise") -> Callable[[Function], Function]: ...
def metric(function: Any = None, *, goal: str = "minimise") -> Any:
    """Mark a function of one run as a metric.

    The function gets one cell and seed as `simulate` returns it, and returns one number, or NaN if
    the run has none. It sees the recorded samples, and not every tick. In a sweep, `run.config` is
    the cell's config. The function's name is the metric's, and its docstring is the long name.

    Parameters
    ----------
    function
        The function. Give it to a sweep with `analysis`, or name its file there.
    goal
        `minimise` if less is better, or `maximise` if more is.

    Returns
    -------
    function
        The same function, which you can still call yourself.

    Examples
    --------
    >>> @popsweep.metric(goal="maximise")
    ... def least_share(run):
    ...     '''The smallest share that any strategy ever has.'''
    ...     return run.x.min()
    >>> found = popsweep.sweep("seeds=3", agents=50, horizon=20, analysis=[least_share])
    >>> found.least_share.shape
    (1, 3)
    """
    if goal not in GOAL_SPELLINGS:
        raise ValueError(f'goal={goal!r} must be "minimise" or "maximise".')
    if function is None:
        return lambda later: metric(later, goal=goal)
    setattr(_marked(function, "metric"), GOAL, GOAL_SPELLINGS[goal])
    return function


def figure(function: Function) -> Function:
    """Mark a function of a sweep as a figure.

    The function gets what `open_sweep` gives, and returns a Figure, an Axes or a seaborn grid. It
    is drawn in popsweep's style, with your labels and column width, and written as
    `figures/NAME.pdf` and `.png`. Its docstring is the caption.

    Parameters
    ----------
    function
        The function. Give it to a sweep with `analysis`, or name its file there.

    Returns
    -------
    function
        The same function, which you can still call yourself.

    Examples
    --------
    >>> @popsweep.figure
    ... def backlog(sweep):
    ...     '''The largest backlog, as a mean over the seeds.'''
    ...     return popsweep.mean_over_seeds(sweep.b).plot(x="time", y="mean")
    >>> _ = popsweep.sweep("seeds=2", agents=50, horizon=20, analysis=[backlog])
    >>> Path("outputs/sweep/figures/backlog.pdf").exists()
    True
    """
    return _marked(function, "figure")


def table(function: Function) -> Function:
    """Mark a function of a sweep as a table.

    The function gets what `open_sweep` gives, and returns a DataFrame. That is written as
    `NAME.csv` and `NAME.tex`. Its docstring is the caption.

    Parameters
    ----------
    function
        The function. Give it to a sweep with `analysis`, or name its file there.

    Returns
    -------
    function
        The same function, which you can still call yourself.

    Examples
    --------
    >>> @popsweep.table
    ... def peaks(sweep):
    ...     '''The highest backlog in each cell.'''
    ...     return popsweep.mean_over_seeds(sweep.peak)
    >>> _ = popsweep.sweep("seeds=2", agents=50, horizon=20, analysis=[peaks])
    >>> Path("outputs/sweep/peaks.tex").exists()
    True
    """
    return _marked(function, "table")


def _marked(function: Function, role: str) -> Function:
    if not inspect.isfunction(function):
        advice = ' Give a goal by name, as in goal="maximise".' if role == "metric" else ""
        raise TypeError(f"@popsweep.{role} must stand above a function, not {function!r}.{advice}")
    setattr(function, ROLE, role)
    return function
