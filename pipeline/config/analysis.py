"""The key `analysis`: load the files that the user names, and gather their marked functions."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analysis.functions import ROLE
from analysis.store import layout
from pipeline.config import builder, plugins
from pipeline.config.own_function import FAILURES, OwnFunction
from pipeline.errors import UserError
from sim.api.studies.base import STUDIES
from sim.parts.games.roads.game import Roads
from sim.plan import variables
from sim.plan.model import Model

_IN_STORES_AND_TABLES = (
    "trial feasible precise seeds_planned run_is_planned sobol_cells stability_period kind x_kind "
    "travelling total_time agent_kind portrait_of design_of design_cell counts"
)
"""Beside the simulator's own names, these have a meaning to the tables and the figures."""
_MARKS = "@popsweep.metric, @popsweep.figure or @popsweep.table"


@dataclass
class Analysis:
    """The functions that the user has named for one command."""

    functions: list[OwnFunction] = field(default_factory=list)
    refused: list[tuple[OwnFunction, str]] = field(default_factory=list)
    """The functions whose names cannot be used, each with its message."""

    @property
    def metrics(self) -> dict[str, OwnFunction]:
        """Return the metrics by their names."""
        return {one.name: one for one in self.functions if one.role == "metric"}

    @property
    def named(self) -> list[OwnFunction]:
        """Return all the functions, those that are refused included."""
        return [*self.functions, *(function for function, _ in self.refused)]

    @property
    def folders(self) -> list[str]:
        """Return the folders in which the files' own imports are looked for."""
        return list(dict.fromkeys(str(one.source.parent) for one in self.named if one.source))

    def why_unknown(self, metric: str) -> str:
        """Return the message on a function of this name that was refused, or "" if none was."""
        return " ".join(message for one, message in self.refused if one.name == metric)


def load_analysis(named: Sequence[Any], folders: Sequence[str]) -> Analysis:
    """Return the functions that are named, with those in the files that are named.

    The files are run. A relative path is looked for in the `folders`.
    """
    files = [str(one) for one in named if isinstance(one, str | Path)]
    given = [one for one in named if not isinstance(one, str | Path)]
    paths = list(dict.fromkeys(_locate(file, folders) for file in files))
    plugins.search_beside_analysis([str(path.parent) for path in paths])
    found = [OwnFunction(function, path) for path in paths for function in _functions_in(path)]
    for function in given:
        if not _is_marked(function):
            name = getattr(function, "__name__", repr(function))
            raise UserError(f"analysis: {name} is neither a file nor marked with {_MARKS}.")
        found.append(OwnFunction(function, None))

    analysis = Analysis()
    for one in found:
        if any(one.function is other.function for other in analysis.named):
            continue
        reason = _why_the_name_is_taken(one, analysis.functions)
        if reason:
            analysis.refused.append((one, one.blame(one.failure(f"{reason}. Rename it"))))
        else:
            analysis.functions.append(one)
    return analysis


def _locate(file: str, folders: Sequence[str]) -> Path:
    path = Path(builder.locate(file, folders)).expanduser()
    if not path.exists():
        raise UserError(f"analysis={file}: there is no such file.")
    if path.suffix.lower() != ".py" or not path.is_file():
        raise UserError(f"analysis={file}: this must be a Python file, whose name ends in .py.")
    return path.resolve()


def _functions_in(path: Path) -> list[Callable[..., Any]]:
    """Run a file, and return its marked functions.

    It is not imported, since it may well be called analysis.py, and may have just been edited.
    """
    try:
        module = plugins.run_as_module(path.read_bytes(), str(path))
    except FAILURES as error:
        raise UserError(f"analysis={path.name}: {_why_it_does_not_run(error)}") from None
    functions = list(filter(_is_marked, vars(module).values()))
    if not functions:
        raise UserError(f"analysis={path.name}: no function in it is marked with {_MARKS}.")
    return functions


def _why_it_does_not_run(error: BaseException) -> str:
    if "null bytes" in str(error):
        return "Python cannot read it, since it has null bytes, as UTF-16 does. Save it as UTF-8."
    return plugins.describe_exception(error)


def _is_marked(value: Any) -> bool:
    return inspect.isfunction(value) and hasattr(value, ROLE)


def _why_the_name_is_taken(function: OwnFunction, earlier: Sequence[OwnFunction]) -> str:
    """Return why the function cannot have its name, or "" if it can."""
    name = function.name
    if not name.isidentifier():
        return "it has no name that a file or a column could take"
    # Some file systems do not tell capitals apart.
    rivals = (one for one in earlier if one.role == function.role)
    if any(one.name.casefold() == name.casefold() for one in rivals):
        return f"an earlier {function.role} has that name"
    if function.role == "metric":
        is_ours = name in set(_variable_names()) or name.endswith("_mean_field")
    else:
        from analysis.sections import is_our_figure, table_names

        is_our_table = f"{name.casefold()}.csv" in (*table_names(), layout.TRIALS)
        is_ours = is_our_figure(name.casefold()) if function.role == "figure" else is_our_table
    return "popsweep has a use of its own for that name" if is_ours else ""


def _variable_names() -> Iterator[str]:
    """Yield the names that mean something in any sweep, whether or not it has such a variable."""
    yield from variables.VARIABLES | variables.AMONG_NEIGHBOURS | variables.SNAPSHOTS
    yield from [*variables.LABELS, *variables.COORDINATES, *Model.model_fields]
    yield from [*variables.RESERVED.split(), *_IN_STORES_AND_TABLES.split()]
    yield from [*Roads.tail_variables, *Roads.constant_variables]
    for study in STUDIES.values():
        yield from study.variables
