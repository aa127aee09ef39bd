"""The first seed's designed networks: as GraphML, and in the store for the figure."""

from collections.abc import Iterator, Sequence
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np

from analysis.store.atomic import replacing
from analysis.store.layout import NETWORKS
from pipeline.config.grid import Cell
from pipeline.jobs import theory
from pipeline.jobs.collect_runs import stacked
from pipeline.jobs.producer import Producer
from pipeline.storage.runs import Run
from pipeline.storage.zarr_writer import ZarrWriter

MOST_DRAWN, MOST_AGENTS_DRAWN = 12, 30_000
_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<!-- popsweep {}. An edge's target hears its source. -->
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="is_leader" for="node" attr.name="is_leader" attr.type="boolean"/>
<key id="lag" for="node" attr.name="lag" attr.type="double"/>
<key id="weight" for="edge" attr.name="weight" attr.type="double"/>
<graph edgedefault="directed">
"""
_STORED = {
    "places": (("node", "axis"), "place in a drawing", np.nan),
    "is_leader": (("node",), "whether the agent leads", False),
    "lags_before": (("node",), "lag as drawn", np.nan),
    "lags": (("node",), "lag as wired", np.nan),
    "links_before": (("link_before", "end"), "a sample of the links as drawn", -1),
    "links_after": (("link_after", "end"), "a sample of the links as wired", -1),
    "links_added": (("link_added", "end"), "the links that the wiring adds", -1),
}


def write_designs(writer: ZarrWriter, producer: Producer, cells: Sequence[Cell], seed: int) -> None:
    found: dict[int, dict[str, Any]] = {}
    for number, run in _finished(producer, cells, seed):
        is_wanted = len(found) < MOST_DRAWN and cells[number].plan.population <= MOST_AGENTS_DRAWN
        if is_wanted and "places" in (parts := producer.store.load(run)):
            found[number] = {name: parts[name] for name in _STORED}
    if not found:
        return
    writer.sizes["design"] = len(found)
    writer.write("design_cell", ("design",), "the first cell with this network", np.array([*found]))
    for name, (dims, long_name, filler) in _STORED.items():
        table = stacked([*found.values()], name, filler)
        writer.sizes |= dict(zip(dims, table.shape[1:], strict=True))
        writer.write(f"design_{name}", ("design", *dims), long_name, table)


def write_networks(producer: Producer, cells: Sequence[Cell], seed: int) -> None:
    """Ours from an earlier sweep of this name go, and any file of the user's stays."""
    folder = producer.folder.path / NETWORKS
    wanted = {folder / f"cell{n}.graphml": (n, run) for n, run in _finished(producer, cells, seed)}
    for path in folder.glob("cell*.graphml"):
        with path.open(errors="replace") as file:
            head = file.read(200)
        if path in wanted and _stamp(wanted[path][1]) in head:
            del wanted[path]
        elif "<!-- popsweep " in head:
            path.unlink()
    for path, (number, run) in wanted.items():
        if "places" in (parts := producer.store.load(run)):
            plan = cells[number].plan
            folder.mkdir(exist_ok=True)
            with replacing(path) as out:
                out.writelines(
                    map(str.encode, _as_graphml(parts, plan.graph.names(plan.agents), run))
                )


def _finished(producer: Producer, cells: Sequence[Cell], seed: int) -> list[tuple[int, Run]]:
    runs = ((number, Run(cell.key, seed)) for number, cell in theory.designs(cells).items())
    return [(number, run) for number, run in runs if producer.has(run)]


def _stamp(run: Run) -> str:
    return f"{run.key}, seed {run.seed}."


def _as_graphml(parts: dict[str, Any], names: Sequence[str], run: Run) -> Iterator[str]:
    """networkx's writer holds the whole tree, at a kilobyte an edge."""
    yield _HEAD.replace("{}.", _stamp(run))
    ids = list(map(quoteattr, names))
    for node, leads, lag in zip(ids, parts["is_leader"], parts["lags"].tolist(), strict=True):
        marks = f'<data key="is_leader">{str(leads).lower()}</data><data key="lag">{lag!r}</data>'
        yield f"<node id={node}>{marks.replace('>inf<', '>INF<')}</node>\n"
    edges = zip(
        *(parts[name].tolist() for name in ("speakers", "listeners", "weights")), strict=True
    )
    for a, b, weight in edges:
        yield f'<edge source={ids[a]} target={ids[b]}><data key="weight">{weight!r}</data></edge>\n'
    yield "</graph>\n</graphml>\n"
