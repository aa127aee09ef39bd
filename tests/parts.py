"""Users' clocks and rules that several tests need."""

import sim


class Coin(sim.Clock):
    chance: float = 0.25

    def parameters(self):
        return (self.chance,)

    def memory(self, strategies):
        return 1

    @staticmethod
    def heed(now, agent, own, params):
        own[0] += 1
        return params[0]


class Counter(sim.AgentRule):
    def memory(self, strategies):
        return 2

    @staticmethod
    def choose(now, agent, own, params):
        own[0], own[1] = own[0] + 1, now.t
        return now.strategies[agent]
