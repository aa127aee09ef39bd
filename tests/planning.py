from sim.plan.model import Model
from sim.plan.plan import Plan


def plan_of(**keywords):
    return Plan(Model(**keywords))
