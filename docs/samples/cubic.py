import popsweep


class Cubic(popsweep.Rule):
    """Smith's rule with the payoff gap cubed, so that small gaps hardly count."""

    scale: float = 1e-6

    monotone = True  # lets the engine skip idle rings
    reads_shares = False

    def parameters(self):
        return [self.scale]

    @staticmethod
    def probability(current, target, p, x, params):
        return params[0] * max(p[target] - p[current], 0.0) ** 3
