"""Networks that change from tick to tick."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import sim
from sim.parts.graphs.links import adjacency
from sim.runtime.streams import Stream
from tests.helpers import step_through
from tests.planning import plan_of

RUN = {"horizon": 600, "record_every": 1, "agents": 60}


def heard(links):
    return [sorted(links.sources[a:b]) for a, b in zip(links.first, links.last, strict=True)]


@pytest.fixture
def contacts(tmp_path):
    def load(text, **options):
        (tmp_path / "contacts.txt").write_text(text)
        return sim.Contacts(path=tmp_path / "contacts.txt", **options)

    return load


def by_tick(graph, ticks):
    movement, found = graph.movement(0, None), []
    for tick in range(1, ticks + 1):
        graph.rewire(tick, movement, None)
        found.append(
            {(int(b), a) for a, others in enumerate(heard(movement.links)) for b in others}
        )
    return found


@pytest.mark.parametrize("reach", [0.02, 0.13, 0.5, 2])
def test_agents_keep_their_speed_and_hear_those_within_range(reach):
    graph = sim.Moving(speed=0.07, range=reach)
    model, before = plan_of(graph=graph, agents=80, horizon=30), None
    for tick, run_state, _ in step_through(model):
        places = run_state.motion.movement.reals[:2].T.copy()
        assert 0 <= places.min() <= places.max() <= 1
        if tick:
            near = (cdist(places, places) <= reach) & ~np.eye(80, dtype=bool)
            assert heard(run_state.motion.movement.links) == [
                list(np.flatnonzero(row)) for row in near
            ]
        if tick > 1:
            steps = np.linalg.norm(places - before, axis=1)
            assert np.median(steps) == pytest.approx(0.07) == steps.max()
        before = places


@pytest.mark.long
@pytest.mark.parametrize("kind", ["speed 0", "every contact"])
@pytest.mark.parametrize(
    "estimator", [sim.Consensus(path="direct"), sim.Freshest()], ids=["mean", "newest"]
)
def test_standing_still_is_the_fixed_graph(contacts, kind, estimator):
    graph = sim.Moving(speed=0, range=0.3)
    fixed = nx.from_scipy_sparse_array(adjacency(graph.draw(60, Stream.GRAPH.generator(0))))
    if kind == "every contact":
        graph = contacts(
            "t i j\n" + "".join(f"{t} {a} {b}\n" for t in (0, 5) for a, b in fixed.edges)
        )
    ours, theirs = (
        sim.simulate(graph=one, estimator=estimator, **RUN)
        for one in (graph, sim.GraphFunction(function=lambda: fixed))
    )
    for name in ("q", "x", "rate", "estimate_error", "edges", "unreached"):
        np.testing.assert_allclose(ours[name], theirs[name], atol=1e-9, err_msg=name)
    assert float(ours.mean_lag) == pytest.approx(float(theirs.mean_lag), rel=1e-4)


@pytest.mark.long
def test_agents_who_never_hear_a_leader_are_reported(contacts, sweep):
    graph = contacts("t,i,j\n0,a,b\n1,b,c\n2,d,e\n")
    parts = {"graph": graph, "leaders": sim.ListedLeaders(names=["a"]), "horizon": 90}
    run = sim.simulate(estimator=sim.Consensus(), **parts)
    assert (run.unreached, run.edges) == (2, 2)
    text = sweep("graph=contacts", "graph.path=contacts.txt", "leaders=listed", "leaders.names=[a]")
    assert "up to 2 agents never heard from a leader" in text


def test_the_lag_counts_the_wait_for_a_contact(contacts):
    """The follower's reading is 1, 2, 3 and 4 ticks old in turn."""
    graph = contacts("0 a b\n3 a a\n", columns=[0, 1, 2], time_per_tick=1)
    assert (
        sim.simulate(graph=graph, leaders=sim.ListedLeaders(names=["a"]), horizon=80).mean_lag
        == 2.5
    )


SAME_CONTACTS = {
    "time first": ("1000 0 1\n1020 1 2\n1060 2 0\n1060 2 0\n", {}),
    "time last": ("1 2 1020\n0 1 1000\n2 0 1060\n", {}),
    "like row numbers": ("0 1 1000\n1 2 1020\n2 0 1060\n", {"columns": [0, 1]}),
    "named, unsorted": ("w,to,from,time\n1,0,2,0.4\n1,1,0,0.1\n1,2,1,0.2\n", {}),
    "dates": ("time,i,j\n2026-01-01,0,1\n2026-01-02,1,2\n2026-01-04T00:00Z,2,0\n", {}),
    "konect": ("% asym unweighted\n0 1 1 7\n1 2 1 8\n2 0 1 10\n", {}),
    "chosen": (
        "a,b,c,d\n9,0,1,10\n9,1,2,29\n9,2,0,44\n",
        {"columns": ["d", "b", "c"], "time_per_tick": 10},
    ),
}


@pytest.mark.parametrize("name", SAME_CONTACTS)
def test_contacts_fall_into_ticks_and_repeat(contacts, name):
    text, options = SAME_CONTACTS[name]
    expected = [{(0, 1)}, {(1, 2)}, set(), {(2, 0)}]
    assert by_tick(contacts(text, directed=True, **options), 8) == 2 * expected
    assert by_tick(contacts(text, **options), 1) == [{(0, 1), (1, 0)}]


def test_the_largest_component_of_contacts(contacts):
    graph = contacts("t,i,j\n0,a,b\n1,x,y\n2,y,z\n", largest_component=True)
    assert graph.names(0) == ["x", "y", "z"]
    assert by_tick(graph, 1) == [{(0, 1), (1, 0)}]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0 1 1000\n1 2 1020\n2 0 1060\n", {}, r"more than one way.*columns=\[0,1\]"),
        ("1 2\n2 3\n", {}, "no column that is plainly the time"),
        ("t,i,j\n1,a,b\n01/02/2026,b,a\n", {}, "line 3 .*a date such as"),
        ("1 2 100\n2 1 200\n", {"columns": [0, 1, 2]}, r"\[time,source,target\]"),
        ("*Vertices 2\n*Arcs\n1 2\n", {}, "must be an edge list"),
    ],
    ids=["row numbers", "no time", "unclear date", "time last", "pajek"],
)
def test_unclear_contacts_are_refused(contacts, text, options, message):
    with pytest.raises(sim.ModelError, match=message):
        contacts(text, **options)
