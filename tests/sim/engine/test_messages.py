import numpy as np
import pytest

import popsweep
import sim

LINKS = [("h", "w", 10, 20, 1, 1), ("h", "w", 30, 30, 1, 1)]
MISTAKES = {
    "clock.gamma=1.5": lambda: sim.Adaptive(gamma=1.5),
    "rule.scale=big": lambda: sim.Smith(scale="big"),
    "+graph.degre=4": lambda: sim.Ring(degre=4),
    "game.q0=[1,2]": lambda: sim.TrashCollection(q0=[1, 2]),
    "leaders.fraction=2": lambda: sim.RandomLeaders(fraction=2),
    "estimator.period=0": lambda: sim.Consensus(period=0),
    "agents=1": lambda: sim.simulate(agents=1),
}


@pytest.mark.thinned(4)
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
        (lambda: sim.Consensus(latency=[1]), "needs one number, or two"),
        (lambda: sim.RepeatedGame(strategies=["TFT", [1, 0, 1]]), "needs four chances"),
        (lambda: sim.Model(travel=[1, 2, 3]), "needs a finite number, a matrix"),
        (lambda: sim.Model(travel={("a", "b"): 1}), "should be a number, a matrix or a file"),
        (lambda: sim.Simulation(agents=200).cost_since(0.0), "tick=0.0 must be a whole number"),
        (lambda: sim.Roads(network=LINKS, trips={1: 20}), "needs origin, destination, trips"),
        (lambda: sim.Roads(network=LINKS, trips={"hw": 20}), "needs origin, destination, trips"),
        (lambda: sim.Model(clock={"rate": 0.1}), "clock=.* not a dict"),
        (lambda: sim.Model(rules={"1": {"scale": 1}}), "rules=.* not a dict"),
        (lambda: sim.Kind(fraction=1, rule={"scale": 1}), "rule=.* not a dict"),
        (lambda: popsweep.phase_portrait(sim.MatrixGame(A=np.eye(2)), runs=3), "runs must be"),
        (lambda: sim.hitting_time(start=3, target=[0, 3]), "start=3: should be a list"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mistakes_that_only_python_allows(mistake, message):
    with pytest.raises(sim.ModelError, match=message) as caught:
        mistake()
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("strategy", [np.int64(1), "task 2", [np.int32(1)]])
def test_a_kinds_strategy_as_numpy_or_a_result_gives_it(strategy):
    kinds = {"a": sim.Kind(fraction=0.2, strategy=strategy)}
    run = sim.simulate(kinds=kinds, agents=200, horizon=1)
    assert run.x_kind.sel(kind="a", time=0).values.tolist() == [0, 0.2, 0]


def test_a_pair_with_few_trips_still_gets_an_agent():
    game = sim.Roads(
        network=[*LINKS, ("w", "z", 1, 1, 1, 1)], trips={("h", "w"): 2e4, ("w", "z"): 1}
    )
    run = sim.simulate(game=game, horizon=2, estimator=sim.Perfect(), clock=sim.Constant())
    assert run.x[-1, -1] == pytest.approx(1 / 20_001)
