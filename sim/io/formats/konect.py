"""KONECT's edge lists, whose first line says what kind of graph they hold."""

import re
from dataclasses import replace

import numpy as np

from sim.io.formats import edge_list
from sim.io.formats.base import Parsed, Source, bipartite
from sim.runtime.errors import ModelError

TITLE = "KONECT"
_KIND = re.compile(r"\s*%\s*(sym|asym|bip)\b")


def recognises(source: Source) -> bool:
    """Return whether the source looks like a KONECT file."""
    return bool(_KIND.match(source.opening))


def read(source: Source) -> Parsed:
    """Read the graph in a KONECT file."""
    kind = _KIND.match(source.opening)
    if not kind:
        raise ModelError("it does not start with % sym, % asym or % bip, as KONECT's files do")
    columns = source.columns or ((3, 0, 1) if source.timed else (0, 1))
    has_weights = source.weights is True and source.table.plain_head[0].width > 2
    weights = 2 if has_weights else source.weights
    parsed = edge_list.read(replace(source, header=False, columns=columns, weights=weights))
    if kind[1] != "bip":
        return parsed._replace(undirected=kind[1] == "sym")
    left, speakers = np.unique(parsed.speakers, return_inverse=True)
    right, listeners = np.unique(parsed.listeners, return_inverse=True)
    ours, theirs = ([parsed.names[node] for node in side] for side in (left, right))
    whole = bipartite(ours, theirs, (speakers, listeners), parsed.weights, parsed.notes)
    return whole._replace(times=parsed.times, unused=parsed.unused)
