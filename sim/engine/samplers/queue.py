"""The plain sampler: a queue of rings. It runs any model, and the shortcuts are tested on it."""

import numpy as np

from sim.clocks.waiting import LAWS, Wait
from sim.compiler.arrays import Indices, Vector, signed
from sim.compiler.jit import kernel
from sim.engine.samplers.every_ring import EveryRing, RingFields
from sim.plan import Plan

_ROUNDING = 1e-9
"""Ten ticks at rate 0.1 must make a ring, though they sum to a little less than 1."""
_TOGETHER = 1e-12
"""Rings that are this close count as one instant."""


class Queue(EveryRing):
    """Plays each ring in order of time. Rates stand still within a tick, so it holds one tick's."""

    wait: Wait
    wait_params: Vector
    left: Vector
    """For each agent, what will be left of its wait at the next tick."""
    times: Vector
    ringers: Indices
    size: int = 0
    """The queue is a binary heap of times, each with its agent."""
    together: Indices
    choices: Indices
    """The agents who ring at one instant, and what each has chosen."""

    def play(self, tick: int) -> None:
        for agent in range(len(self.left)):
            self._set_alarm(agent, 0.0, self.left[agent] if tick else self._draw_wait(True))
        while self.size:
            time, count = self.times[0], 0
            while self.size and self.times[0] <= time + _TOGETHER:
                agent = self._pop()
                self.together[count] = agent
                self.choices[count] = self.decide(agent, time)
                count += 1
            for place in range(count):
                self.adopt(self.together[place], time, signed(self.choices[place]))
                self._set_alarm(self.together[place], time, self._draw_wait(False))
            self.candidates += count

    def _draw_wait(self, is_first: bool) -> float:
        return self.wait(is_first, self.rng, self.wait_params)

    def _set_alarm(self, agent: int, time: float, wait: float) -> None:
        rate = self.paces[agent] * self.schedule.rate_of(agent)
        self.left[agent] = left = wait - rate * (1 - time)
        if left <= _ROUNDING * wait:
            self._push(1.0 if left > -_ROUNDING * wait else time + wait / rate, agent)

    def _push(self, time: float, agent: int) -> None:
        times, ringers, place = self.times, self.ringers, self.size
        while place and times[(place - 1) // 2] > time:
            parent = (place - 1) // 2
            times[place], ringers[place], place = times[parent], ringers[parent], parent
        times[place], ringers[place], self.size = time, agent, self.size + 1

    def _pop(self) -> int:
        times, ringers, place = self.times, self.ringers, 0
        self.size = size = self.size - 1
        first, time = signed(ringers[0]), times[size]
        while 2 * place + 1 < size:
            child = 2 * place + 1
            child += times[child + 1] < times[child]
            if times[child] >= time:
                break
            times[place], ringers[place], place = times[child], ringers[child], child
        times[place], ringers[place] = time, ringers[size]
        return first


def start_queue(plan: Plan, fields: RingFields) -> Queue:
    """An empty queue. The first waits are drawn when the first tick is played."""
    (wait, params), agents = plan.clock.waiting_kernel(), plan.population
    ringers, together, choices = np.zeros((3, agents), np.uint32)
    return Queue(
        **fields,
        wait=kernel(wait, Wait, None if plan.clock.law in LAWS else plan.clock),
        wait_params=params,
        left=np.zeros(agents),
        times=np.zeros(agents),
        ringers=ringers,
        together=together,
        choices=choices,
    )
