"""Counts, bounds that last and carried payoffs give the process that every ring would."""

import numpy as np
import pytest
from scipy import linalg, stats

import sim
from sim.engine.driver import run
from sim.engine.run_state import start_run
from sim.engine.samplers.rejection import RejectionSampler
from sim.engine.trace import empty_trace
from sim.runtime.streams import next_uniform
from tests.games import Lake, Rivals
from tests.planning import plan_of

pytestmark = pytest.mark.usefixtures("in_one_call")

INFORMED = {"estimator": sim.Perfect(), "clock": sim.Constant()}
RPS = sim.MatrixGame(A=[[0, -2, 1], [1, 0, -2], [-2, 1, 0]], x0=[0.5, 0.3, 0.2])
WINS = np.random.default_rng(0).normal(size=(12, 12))
LARGE = sim.MatrixGame(A=WINS - WINS.T + np.eye(12) / 2)
RULES = {
    "smith": sim.Smith(scale=0.25),
    "rescaled": sim.Smith(scale=1.5),
    "logit": sim.Logit(temperature=0.5),
    "bnn": sim.BNN(scale=0.3),
    "imitation": sim.Imitation(scale=0.3, mutation=0.02),
    "fermi": sim.Fermi(temperature=0.5),
    "capacity": sim.CapacitySmith(scale=0.3, capacity=0.6),
    "best_response": sim.BestResponse(),
}


class Seasons(sim.Game):
    x0: tuple[float, ...] = (0.5, 0.5)

    @staticmethod
    def payoff(t, q, x, params, out):
        out[0] = np.sin(3 * t) - x[0]


class Unthinned(sim.Smith):
    monotone = False


class Undeclared(sim.Rule):
    @staticmethod
    def probability(current, target, p, x, params):
        return 0.25 * max(p[target] - p[current], 0.0)


def final_states(model, seeds, plain=False):
    trace = empty_trace(model.horizon + 1, model.game)
    for seed in range(seeds):
        (run_state := start_run(model, seed, plain)).fill(0, trace)
        yield run_state.sampler


def exact_law(rule, agents, horizon):
    """The master equation of RPS, solved by the matrix exponential."""
    states = [(a, b, agents - a - b) for a in range(agents + 1) for b in range(agents + 1 - a)]
    places, rule = (
        {state: k for k, state in enumerate(states)},
        plan_of(game=RPS, rule=rule).population_rules[0],
    )
    rates, params = np.zeros((len(states), len(states))), rule.packed_parameters()
    for state, place in places.items():
        x = np.array(state) / agents
        for i in np.flatnonzero(state):
            targets = [j for j in range(3) if j != i]
            chances = np.array([rule.probability(i, j, RPS.matrix @ x, x, params) for j in targets])
            chances = (1 - rule.mutation) * chances / max(chances.sum(), 1) + rule.mutation / 3
            for j, chance in zip(targets, chances, strict=True):
                after = tuple(n - (k == i) + (k == j) for k, n in enumerate(state))
                rates[place, places[after]] += state[i] * chance
    start = places[tuple(round(agents * share) for share in RPS.x0)]
    return places, linalg.expm(horizon * (rates - np.diag(rates.sum(axis=1))))[start]


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "plain"), [*((name, False) for name in RULES), ("rescaled", True), ("imitation", True)]
)
def test_follows_the_master_equation(name, plain):
    agents, seeds = 40, 1500
    places, law = exact_law(RULES[name], agents, horizon=6)
    model, seen = plan_of(game=RPS, rule=RULES[name], agents=agents, horizon=6, **INFORMED), 0 * law
    for state in final_states(model, seeds, plain):
        seen[places[tuple(state.agent_state.counts)]] += 1
    assert plain or state.box.margin > 0
    order = np.argsort(law)
    bins = (np.cumsum(law[order]) * 40).clip(0, 39.5).astype(int)
    found, expected = (np.bincount(bins, v[order]) for v in (seen, seeds * law))
    assert stats.chisquare(found[expected > 0], expected[expected > 0]).pvalue > 1e-4


BROADCAST = {
    "estimator": sim.Perfect(),
    "clock": sim.Adaptive(rate=2, gamma=0.3, tau=2, epsilon=1e9),
    "graph": sim.Ring(degree=60),
}
CASES = {f"large {name}": (LARGE, rule, INFORMED) for name, rule in RULES.items()}
HUGE = sim.MatrixGame(A=np.random.default_rng(1).normal(size=(20, 20)))
CASES |= {f"unlisted {name}": (HUGE, RULES[name], INFORMED) for name in ("logit", "smith", "fermi")}
BY_AGENTS = INFORMED | {"leaders": sim.RandomLeaders(relative_rate=3)}
CASES |= {f"agents {name}": (LARGE, RULES[name], BY_AGENTS) for name in ("logit", "imitation")}
CASES |= {
    "lagging bnn": (LARGE, RULES["bnn"], {"clock": sim.Constant()}),
    "lagging capacity": (LARGE, RULES["capacity"], {"clock": sim.Constant()}),
    "tasks": (
        sim.TrashCollection(w=[0.3] * 8, q0=np.arange(100, 180, 10)),
        sim.Smith(scale=0.002),
        INFORMED,
    ),
    "two populations": (
        Rivals(),
        sim.Imitation(scale=0.02),
        INFORMED | {"clock": sim.Constant(relative_rates=[1.5, 0.5])},
    ),
    "state": (Lake(), sim.Logit(), INFORMED),
    "state, shares": (Lake(), sim.BNN(scale=0.02), INFORMED),
    "time": (Seasons(), sim.Smith(scale=0.4), INFORMED),
    "broadcast": (RPS, RULES["smith"], BROADCAST),
    "broadcast, state": (Lake(), sim.Logit(), BROADCAST),
    "anchored": (RPS, sim.AnchoredLogit(temperature=0.5, period=2), INFORMED),
    "anchored, lagging": (
        RPS,
        sim.AnchoredLogit(temperature=0.5, period=2),
        {"clock": sim.Constant()},
    ),
    "one clock for all": (RPS, Unthinned(scale=0.25), BY_AGENTS | BROADCAST),
    "sample": (RPS, RULES["smith"], INFORMED | {"estimator": sim.Sample(size=2)}),
}


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_agrees_with_the_queue_of_rings(name):
    def sample(plain):
        model = plan_of(game=game, rule=rule, agents=400, horizon=8, record_every=4, **parts)
        ends = final_states(model, 300, plain)
        return np.array([[*s.agent_state.shares, s.switches, s.rescaled] for s in ends])

    game, rule, parts = CASES[name]
    fast, plain = sample(False), sample(True)
    for moment in (lambda v: v), (lambda v: (v - plain.mean(axis=0)) ** 2):
        first, second = moment(fast), moment(plain)
        error = np.sqrt((first.var(axis=0) + second.var(axis=0)) / len(first))
        assert (abs(first.mean(axis=0) - second.mean(axis=0)) <= 4.4 * error + 1e-12).all()


def test_counts_serve_only_agents_who_are_alike():
    def uses_counts(**parts):
        model = plan_of(**{"game": RPS, "rule": RULES["smith"], "agents": 200} | INFORMED | parts)
        return isinstance(start_run(model, 0).sampler, RejectionSampler)

    assert uses_counts() and uses_counts(clock=sim.Adaptive()) and uses_counts(snapshots=2)
    assert not uses_counts(clock=sim.Constant(waiting="periodic"))
    assert not uses_counts(leaders=sim.RandomLeaders(relative_rate=2))
    assert not uses_counts(estimator=sim.Sample())
    assert not uses_counts(rule=Undeclared())


def test_carried_payoffs_stay_those_of_the_shares():
    game = sim.BimatrixGame(A=WINS[:4, :5], B=WINS[4:8, :5])
    values = run(plan_of(game=game, rule=RULES["logit"], agents=999, horizon=300, **INFORMED), 0)
    np.testing.assert_allclose(values["q"], values["x"] @ game.matrix.T, atol=1e-13)
    assert values["switches_per_agent"] > 100


@pytest.mark.parametrize(
    "rule", [sim.BestResponse(tolerance=0), Undeclared()], ids=["strict", "unknown"]
)
def test_payoffs_are_not_carried_for_a_rule_that_rounding_could_sway(rule):
    assert not len(start_run(plan_of(game=RPS, rule=rule, **INFORMED), 0).sampler.state.effects)


def test_a_rule_that_wrongly_claims_to_be_monotone_is_caught():
    class Contrary(sim.Smith):
        monotone, reads_shares = True, False

        @staticmethod
        def probability(current, target, p, x, params):
            return 0.2 * max(p[current] - p[target], 0.0)

    with pytest.raises(ValueError, match="thinning bound was exceeded"):
        sim.simulate(game=RPS, rule=Contrary(), horizon=20, **INFORMED)


def test_the_inline_generator_is_splitmix64():
    with np.errstate(over="ignore"):
        state, first = next_uniform(np.uint64(0))
        assert (first, next_uniform(state)[1]) == tuple(
            (word >> 11) / 2**53 for word in (0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4)
        )
