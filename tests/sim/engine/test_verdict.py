import numpy as np
import pytest

import sim
from sim.engine.dynamics.dynamic import Dynamic
from sim.engine.dynamics.verdict import judge
from tests.planning import plan_of


@pytest.mark.parametrize("unit", [0.1, 1])
def test_rounding_is_not_taken_for_an_eigenvalue(unit):
    # At the pitchfork the eigenvalue is 0. Where a search stops near it depends on the processor.
    game = sim.MatrixGame(A=unit * np.eye(2))
    dynamic = Dynamic(plan_of(game=game, rule=sim.Logit(temperature=unit / 2)))
    points = [np.array([0.5 + off, 0.5 - off]) for off in np.linspace(-1e-8, 1e-8, 501)]
    assert {judge(dynamic, z, follows=False).stability for z in points} == {"undecided"}
