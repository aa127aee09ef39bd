"""Write the first seed's designed networks as GraphML."""

from collections.abc import Iterator, Sequence
from typing import Any
from xml.sax.saxutils import quoteattr

from analysis.store.atomic import replacing
from analysis.store.layout import NETWORKS
from pipeline.config.grid import Cell
from pipeline.jobs.producer import Producer
from pipeline.storage.runs import Run
from sim.api.studies.design import Design

_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<!-- popsweep {}. An edge's target hears its source. -->
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="is_leader" for="node" attr.name="is_leader" attr.type="boolean"/>
<key id="lag" for="node" attr.name="lag" attr.type="double"/>
<key id="weight" for="edge" attr.name="weight" attr.type="double"/>
<graph edgedefault="directed">
"""


def write_networks(producer: Producer, cells: Sequence[Cell], seed: int) -> None:
    """Write the networks' files.

    Ours from an earlier sweep of this name go, and any file of the user's stays.
    """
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
        parts = producer.store.load(run)
        if "speakers" in parts:
            plan = cells[number].plan
            folder.mkdir(exist_ok=True)
            with replacing(path) as out:
                out.writelines(
                    map(str.encode, _as_graphml(parts, plan.graph.names(plan.agents), run))
                )


def _finished(producer: Producer, cells: Sequence[Cell], seed: int) -> list[tuple[int, Run]]:
    """Return each network that was designed, with the number of the first cell that has it."""
    firsts: dict[Run, int] = {}
    for number, task in enumerate(producer.tasks.of_cells(Design(), cells)):
        if task and producer.has(Run(task.key, seed)):
            firsts.setdefault(Run(task.key, seed), number)
    return [(number, run) for run, number in firsts.items()]


def _stamp(run: Run) -> str:
    return f"{run.key}, seed {run.seed}."


def _as_graphml(parts: dict[str, Any], names: Sequence[str], run: Run) -> Iterator[str]:
    """Write a network as GraphML, piece by piece.

    The writer of networkx holds the whole tree, at a kilobyte an edge.
    """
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
