"""A model resolved for running: what follows from its parts, its checks and its networks."""

from sim.plan.resolved import Plan

__all__ = ["Plan"]
