"""Games as a user would write them. Each serves several tests, so that it is compiled once."""

import math

import sim


class Rivals(sim.Game):
    """Nonlinear, with two populations of unequal mass and size."""

    x0: tuple = ((1.0, 0.5, 0.5), (0.5, 0.5))

    @staticmethod
    def payoff(t, q, x, params, out):
        out[0], out[1] = 30 * x[3] - 12 * x[0] ** 2, 25 * math.sqrt(x[4]) - 9 * x[1]
        out[2] = 14 * x[0] * x[1]
        out[3], out[4] = 20 * math.cos(2 * x[0]), 18 * x[2] * x[3]


class Lake(sim.Game):
    """Two coupled stocks and a season."""

    x0: tuple = (1 / 3, 1 / 3, 1 / 3)
    q0: tuple = (2.0, 1.0)
    state_names: tuple = ("prey", "predators")

    @staticmethod
    def payoff(t, q, x, params, out):
        out[0], out[1], out[2] = 12 * q[0] * (1 - x[0]), 15 * q[1], 12 + 6 * math.sin(t / 2)

    @staticmethod
    def drift(t, q, x, params, out):
        out[0] = 0.2 * q[0] * (3 - q[0] - q[1] / 2 - 3 * x[0])
        out[1] = 0.1 * q[1] * (q[0] + 1 - q[1] - 3 * x[1])


class Affine(sim.Game):
    """p = Q x + r."""

    Q: tuple[tuple[float, ...], ...]
    r: tuple[float, ...]

    def parameters(self):
        return [self.r, self.Q]

    @staticmethod
    def payoff(t, q, x, params, out):
        for i in range(len(x)):
            out[i] = params[i]
            for j in range(len(x)):
                out[i] += params[(i + 1) * len(x) + j] * x[j]


RIDE_HAILING = Affine(
    Q=[
        [-0.7, 0, 0, 0.3, 0, 0],
        [0, -0.8, 0, 0, 0.2, 0],
        [0, 0, -0.7, 0, 0, 0.3],
        [0.1, 0, 0, -0.9, 0, 0],
        [0, 0.3, 0, 0, -0.7, 0],
        [0, 0, 0.1, 0, 0, -0.9],
    ],
    r=[-0.6, -0.7, -0.8, 0.1, 0.2, 0.3],
    x0=[[2, 0, 0], [1, 0, 0]],
)
TOLLS = sim.TrafficTolls(x0=[0.5, 0, 0, 0, 0.5])


class GeneralTasks(sim.Game):
    """The paper's game, with none of its structure declared."""

    x0: tuple = (1 / 3, 1 / 3, 1 / 3)
    q0: tuple = (100.0, 200.0, 300.0)

    @staticmethod
    def payoff(t, q, x, params, out):
        for task in range(3):
            out[task] = q[task]

    @staticmethod
    def drift(t, q, x, params, out):
        for task in range(3):
            out[task] = 0.5 * 2**task - 3.44 * math.tanh(0.018 * q[task]) * x[task] ** 0.91

    def yardstick(self, q, x, p):
        return q.max(axis=1)

    def equilibrium(self):
        return sim.TrashCollection().equilibrium()


def plain(kernel, size):
    """A kernel as a function that returns a list."""

    def call(t, q, x):
        out = [0.0] * size
        kernel(t, q, x, [], out)
        return out

    return call


class Commons(sim.Game):
    """A heteroclinic cycle round the edge of the square."""

    x0: tuple = (0.6, 0.4)
    q0: tuple = (0.3,)

    @staticmethod
    def payoff(t, q, x, params, out):
        out[0] = (1 - q[0]) * (1.5 * x[0] + 0.25 * x[1]) - q[0] * (0.5 * x[0] + 0.25 * x[1])

    @staticmethod
    def drift(t, q, x, params, out):
        out[0] = 0.1 * q[0] * (1 - q[0]) * (3 * x[0] - 1)


class Crowding(sim.Game):
    """Under imitation at scale 1, the centre has the trace λ/4 − 1/10."""

    x0: tuple = (0.501, 0.499)
    q0: tuple = (0.5,)

    @staticmethod
    def payoff(t, q, x, params, out):
        out[0] = x[0] + 0.5 - 2 * q[0]

    @staticmethod
    def drift(t, q, x, params, out):
        out[0] = 0.1 * (x[0] - q[0])


class Watched(sim.MatrixGame):
    def observe(self, t, q, x, p):
        return {"welfare": (x * p).sum(axis=1), "late": t > 30}


class Towns(sim.Game):
    """Many populations, each of which shares out its own resources and feels the next one's."""

    @staticmethod
    def payoff(t, q, x, params, out):
        for strategy in range(len(x)):
            following = x[(strategy + 4) % len(x)]
            out[strategy] = -len(x) * ((1 + strategy % 4) * x[strategy] + 0.2 * following)


def towns(count, **fields):
    """Each has 4 strategies, but for the last, which has no choice."""
    return Towns(x0=[[(1 + k % 3) / count, 0, 0, 0] for k in range(count)] + [[1e-5]], **fields)
