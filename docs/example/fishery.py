import popsweep


class Fishery(popsweep.Game):
    """Boats fish a logistic stock, or stay ashore for a wage."""

    growth: float = 0.05
    catch: float = 0.05
    wage: float = 0.4
    x0: tuple[float, ...] = (0.9, 0.1)
    q0: tuple[float, ...] = (1.0,)
    strategy_names: tuple[str, ...] = ("fish", "stay ashore")
    state_names: tuple[str, ...] = ("stock",)

    def parameters(self):
        return [self.growth, self.catch, self.wage]

    @staticmethod
    def payoff(t, q, x, params, out):
        _, _, wage = params
        out[0], out[1] = q[0], wage

    @staticmethod
    def drift(t, q, x, params, out):
        growth, catch, _ = params
        out[0] = q[0] * (growth * (1 - q[0]) - catch * x[0])
