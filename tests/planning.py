from sim.model import Model
from sim.plan import Plan


def plan_of(**keywords):
    return Plan(Model(**keywords))
