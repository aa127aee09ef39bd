"""One of the sweeps that are merged, read as if it were in today's format."""

import json
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from analysis.store.dataset import commands_of, open_store, runs_planned, swept_keys, with_own
from analysis.store.layout import sweep_folder_of
from analysis.store.migration import run_variables, with_yardstick
from analysis.store.own_results import read_own
from analysis.store.single_runs import LABELS, places_of_kinds
from pipeline.config import overrides
from pipeline.errors import UserError
from pipeline.merging.identity import read_config

GRAPH_LINK = "graph_link"


class Source:
    """A stored sweep, with the values of its own metrics."""

    def __init__(self, path: Path) -> None:
        self.path = sweep_folder_of(path)
        stored = open_store(path)
        self.own = read_own(self.path, stored)
        self.sweep = with_own(stored, self.own)
        self.keys = swept_keys(self.sweep)
        self.done = self.sweep.done.values
        self.planned = runs_planned(self.sweep)
        self.commands = commands_of(self.sweep)
        self.made_by: list[dict[str, Any]] = json.loads(self.sweep.attrs["runs_made_by"])
        self.in_every_run, self.in_some_runs = run_variables(self.sweep)
        self.variables: dict[str, xr.Variable] = {
            str(name): variable
            for name, variable in self.sweep.variables.items()
            if name in self.sweep.data_vars or name in LABELS
        }
        """What is merged value by value. It is read only when it is needed."""
        for name in LABELS:
            sizes = {"cell": self.sweep.sizes["cell"], **self.variables[name].sizes}
            self.variables[name] = self.variables[name].set_dims(sizes)
        self._derives_b = "b" not in self.variables and "q" in self.variables
        if self._derives_b:
            about = {"long_name": "the game's yardstick", "scope": "run"}
            self.variables["b"] = self.variables["rate"].copy(deep=False)
            self.variables["b"].attrs = about
            self.in_every_run.append("b")

    def leave_out(self, names: Iterable[str]) -> None:
        """Treat the sweep as if it lacked these variables."""
        left_out = set(names)
        self.variables = {n: one for n, one in self.variables.items() if n not in left_out}
        self.in_every_run = [name for name in self.in_every_run if name not in left_out]
        self.in_some_runs = [name for name in self.in_some_runs if name not in left_out]

    def stand_in_for_p(self, attributes: Mapping[Any, Any]) -> None:
        """Take q for the payoffs, which a store leaves out if they are q in all its cells."""
        if "p" not in self.variables:
            self.variables["p"] = self.variables["q"].copy(deep=False)
            self.variables["p"].attrs = dict(attributes)

    def dims_of(self, name: str, beside_roads: bool) -> tuple[str, ...]:
        """Return a variable's dimensions in the merged store."""
        dims = tuple(map(str, self.variables[name].dims))
        if name == "p":
            return (*dims[:-1], "strategy")
        if name == "link_ends" and beside_roads:
            return tuple(GRAPH_LINK if dim == "link" else dim for dim in dims)
        return dims

    def read(self, name: str, places: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return a variable at these places along its first dimensions."""
        if name == "b" and self._derives_b:
            return with_yardstick(self.sweep[["q", "x", "yardstick"]].isel(places)).b.values
        return self.variables[name].isel(places).values

    def kinds_counted_in(self, cell: int) -> list[str]:
        """Return the kinds that a cell's `agent_kind` counts."""
        kinds = self.sweep["kind"].values.tolist()
        own = list(self.config(cell)["kinds"])
        if "run_variables" in self.sweep.attrs or not own:
            return kinds
        return [kinds[place] for place in places_of_kinds(kinds, own)]  # As up to version 0.4.

    def config(self, cell: int) -> dict[str, Any]:
        """Return a cell's config."""
        return read_config(self.variables["config"].values[cell])

    def typed(self, cell: int) -> dict[str, str]:
        """Return the overrides of the model in a cell's command, by their keys."""
        found = {}
        for word in shlex.split(self.commands[cell])[2:]:
            try:
                if "=" in word and overrides.is_for_model(word):
                    found[overrides.key_of(word)] = word
            except UserError:  # It is the path of a --config-dir.
                continue
        return found
