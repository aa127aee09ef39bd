"""What a sweep simulated and what it varied, in plain sentences."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.labels import labelled
from analysis.sections.wording import counted, listed
from analysis.store.dataset import configs, design_of, kind_of, swept_keys
from analysis.tables.key_values import ABSENT, NULL, levels_of, varying

_MOST_VALUES = 6
_NAMES = {"BNN": "BNN", "Smith": "Smith", "Fermi": "Fermi", "Moran": "Moran"}
_NAMES |= {"ErdosRenyi": "Erdős–Rényi", "BarabasiAlbert": "Barabási–Albert"}
_NAMES |= {"WattsStrogatz": "Watts–Strogatz", "GraphFile": "given", "GivenGraph": "given"}


def describe_set_up(sweep: xr.Dataset, summary: pd.DataFrame) -> list[str]:
    """Return a sentence on what all cells share, and one on what varies."""
    keys = varying(summary, swept_keys(sweep))
    return [_simulated(sweep, keys), _varied(sweep, summary, keys)]


def _simulated(sweep: xr.Dataset, varied: Sequence[str]) -> str:
    # Tuned rivals differ in more than their keys show, so a few cells are compared.
    step = math.ceil(sweep.sizes["cell"] / 50)
    some = configs(sweep.isel(cell=slice(None, None, step)))
    config = some[0]

    def shared(group: str) -> str:
        if group in varied or len({kind_of(one, group) for one in some}) > 1:
            return ""
        return _name_of(sweep, config, group)

    def size(key: str) -> str:
        least, most = (f"{end(one[key] for one in some):,}" for end in (min, max))
        return least if least == most else f"{least} to {most}"

    game = f"the {shared('game')} game" if shared("game") else "several games"
    ways = [f"choose by the {shared('rule')} rule"] if shared("rule") else []
    uses_graph = bool(sweep.edges.notnull().all())
    graph = f" over the {shared('graph')} graph" if uses_graph and shared("graph") else ""
    if sweep.attrs.get("plays_neighbours"):
        ways.append(f"play their neighbours{graph}")
    elif shared("estimator") and kind_of(config, "estimator") == "Perfect":
        ways.append("know the true payoffs")
    elif shared("estimator"):
        ways.append(f"learn the payoffs by the {shared('estimator')} estimator{graph}")
    if shared("clock"):
        ways.append(f"revise by the {shared('clock')} clock")
    how = f" They {listed(ways)}." if ways else ""
    if "struck" in sweep and shared("faults"):
        how += f" Some of them are {shared('faults')}."
    kinds = [name for name in config.get("kinds", ()) if all(name in c["kinds"] for c in some)]
    if kinds:
        how += f" Some are of a kind of their own: {listed(kinds)}."
    if all(np.any(one.get("travel")) for one in some):
        how += " A switch takes time, in which the agent counts in no share."
    return f"{size('agents')} agents play {game} for {size('horizon')} ticks.{how}"


def _name_of(sweep: xr.Dataset, config: dict[str, Any], group: str) -> str:
    """Return the option's name as the command has it, or else its class's name in words."""
    kind = kind_of(config, group)
    typed = re.search(rf"\b{group}=(\w+)", sweep.command.values[0]) if "command" in sweep else None
    words = typed[1] if typed else re.sub(r"(?<=[a-z])(?=[A-Z])", "_", kind).lower()
    label = labelled(words)
    if label != words:
        return label
    return _NAMES.get(kind) or words.replace("_", " ").strip().removesuffix(" game")


def _varied(sweep: xr.Dataset, summary: pd.DataFrame, keys: Sequence[str]) -> str:
    runs = " to ".join(dict.fromkeys(f"{end:,}" for end in summary.runs.agg(["min", "max"])))
    seeds = f"{runs} seed{'' if runs == '1' else 's'}"
    if not keys:
        return f"Nothing varies but the luck of {seeds}."
    if "case" in keys:  # The keys that the cases set would only repeat their names.
        keys = [key for key in keys if key in sweep.attrs["axes"]]
    sampled = design_of(sweep).sampled
    parts = [f"{labelled(key)} ({_values(summary, key, key in sampled)})" for key in keys]
    return f"The sweep varies {listed(parts)}: {counted(len(summary), 'cell')}, each on {seeds}."


def _values(summary: pd.DataFrame, key: str, is_sampled: bool) -> str:
    column = summary[key]
    levels = levels_of(summary, key).unique().tolist()
    values = [labelled(level) for level in levels if level != ABSENT]
    if column.dtype.kind in "if" and (is_sampled or len(values) > _MOST_VALUES):
        how = "sampled" if is_sampled else f"{column.nunique()} values"
        also = f", and {NULL}" if NULL in levels else ""
        return f"{how} from {column.min():.3g} to {column.max():.3g}{also}"
    more = f", and {len(values) - _MOST_VALUES} more" if len(values) > _MOST_VALUES else ""
    between = "; " if any("," in value for value in values) else ", "
    return between.join(values[:_MOST_VALUES]) + more
