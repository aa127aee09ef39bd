"""What the docs say each series and metric is, in plain NumPy that shares no code with sim/."""

import itertools
import math

import numpy as np

from tests import oracle


def group_payoffs(x, agents, size=3, factor=2.0):
    """Public goods, among partners who are drawn from the others who are there."""
    payoffs = []
    for own in 0, 1:
        others = x * agents - np.eye(2)[own] if agents else x
        total = weights = 0.0
        for partners in itertools.product((0, 1), repeat=size - 1):
            left, weight = others.copy(), 1.0
            for partner in partners:
                weight *= left[partner] if left[partner] > 1e-9 else 0.0
                left[partner] -= bool(agents)
            cooperators = [own, *partners].count(0)
            total += weight * (factor * cooperators / size - (own == 0))
            weights += weight
        payoffs.append(total / weights if weights else 0.0)
    return payoffs


def storage(rule, scale, p, y):
    """S for one population, whose shares y sum to 1."""
    if rule == "smith":
        return scale / 2 * y @ (np.maximum(p[None] - p[:, None], 0) ** 2).sum(axis=1)
    if rule == "bnn":
        return scale / 2 * (np.maximum(p - y @ p, 0) ** 2).sum()
    if rule == "logit":
        log_sigma = p / 10 - np.logaddexp.reduce(p / 10)
        used = y > 0
        return 10 * y[used] @ (np.log(y[used]) - log_sigma[used])
    return math.nan


def motion(rule, scale, mutation, p, y, mix):
    """V at rate 1, of those agents whose strategies have the shares `mix`."""
    chances = np.array([oracle.chances(rule, scale, j, p, y, mutation) for j in range(len(p))])
    return mix @ chances - mix * chances.sum(axis=1)


def antistorage_of_tasks(q, x):
    """The integral of F − w over the share, from where the task would be in balance."""
    gain, inflow = 3.44 * np.tanh(0.018 * q), np.array(oracle.INFLOW)
    balance = (inflow / gain) ** (1 / 0.91)
    return (gain * (x**1.91 - balance**1.91) / 1.91 - inflow * (x - balance)).sum(axis=-1)


def metrics(b, b_star, error, q, x):
    """From series that have every tick."""
    tail = slice(len(b) - 1 - (len(b) - 1) // 5, None)
    is_halfway = b <= (b[0] + b_star) / 2
    return {
        "cost": np.mean(b - b_star),
        "level": b.mean(),
        "peak": b.max(),
        "rebound": (b - np.minimum.accumulate(b)).max(),
        "tail": b[tail].mean(),
        "tail_amplitude": np.ptp(b[tail]) / 2,
        "descent_time": is_halfway.argmax() if is_halfway.any() else math.nan,
        "mean_estimate_error": error.mean(),
        "q_tail": q[tail].mean(axis=0),
        "x_tail": x[tail].mean(axis=0),
    }
