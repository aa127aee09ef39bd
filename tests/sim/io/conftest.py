import pytest

import sim
from sim.parts.graphs.links import adjacency


@pytest.fixture
def read(tmp_path):
    def load(content, **options):
        path = tmp_path / "graph.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        graph = sim.GraphFile(path=path, **options)
        names, (listeners, speakers) = graph.names(0), adjacency(graph.links(0, 0)).nonzero()
        load.notes = " ".join(graph.notes())
        return {(names[a], names[b]) for a, b in zip(speakers, listeners, strict=True)}

    return load


@pytest.fixture
def file(tmp_path):
    def write(content, name="A.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def inputs(repository):
    return repository / "tests/data/inputs"
