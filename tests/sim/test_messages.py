import pytest

import sim

MISTAKES = {
    "clock.gamma=1.5": lambda: sim.Adaptive(gamma=1.5),
    "rule.scale=big": lambda: sim.Smith(scale="big"),
    "+graph.degre=4": lambda: sim.Ring(degre=4),
    "game.q0=[1,2]": lambda: sim.TrashCollection(q0=[1, 2]),
    "leaders.fraction=2": lambda: sim.RandomLeaders(fraction=2),
    "estimator.period=0": lambda: sim.Consensus(period=0),
    "agents=1": lambda: sim.simulate(agents=1),
}


@pytest.mark.parametrize("override", MISTAKES)
def test_python_gives_the_command_lines_message(sweep, override):
    with pytest.raises(sim.ModelError) as caught:
        MISTAKES[override]()
    assert sweep("graph=ring", override, expect=2) == f"popsweep: {caught.value}\n"


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: sim.simulate(rule="smith"), "rule=smith: should be a part"),
        (lambda: sim.simulate(seed=-1), "seed=-1: should be greater"),
        (lambda: sim.MatrixGame(), "game.A is required"),
        (lambda: setattr(sim.Smith(), "scale", 1), "rule.scale is fixed"),
    ],
    ids=["name for a part", "seed", "missing", "assignment"],
)
def test_mistakes_that_only_python_allows(mistake, message):
    with pytest.raises(sim.ModelError, match=message) as caught:
        mistake()
    assert "\n" not in str(caught.value)
