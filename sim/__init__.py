"""Population games with estimated payoffs. The names below are the public interface."""

from sim.api import simulate
from sim.clocks.adaptive import Adaptive
from sim.clocks.base import Clock
from sim.clocks.constant import Constant
from sim.clocks.patient import Patient
from sim.clocks.power_law import PowerLaw
from sim.clocks.steps import Steps
from sim.compiler.helpers import helper
from sim.errors import ModelError
from sim.estimators.base import Communicating, Instant
from sim.estimators.consensus import Consensus
from sim.estimators.delayed import Delayed
from sim.estimators.freshest import Freshest
from sim.estimators.gossip import Gossip
from sim.estimators.neighbourhood import Neighbourhood
from sim.estimators.own_task import OwnTask
from sim.estimators.perfect import Perfect
from sim.estimators.predictive import Predictive
from sim.estimators.sample import Sample
from sim.estimators.tracking import Tracking
from sim.estimators.trimmed import Trimmed
from sim.faults import Blinded, Crashed, Liars, NoFaults, Stubborn
from sim.games.base import Game
from sim.games.groups import CollectiveRisk, GroupGame, PublicGoods
from sim.games.matrix import BimatrixGame, MatrixGame
from sim.games.repeated import RepeatedGame
from sim.games.roads.city import GridCity
from sim.games.roads.game import Roads
from sim.games.shared_tasks import SharedTasks
from sim.games.task import TaskGame
from sim.games.tolls import TrafficTolls
from sim.games.trash_collection import TrashCollection
from sim.graphs.contacts import Contacts
from sim.graphs.erdos_renyi import ErdosRenyi
from sim.graphs.file import GraphFile
from sim.graphs.fixed import Complete, Grid, Lattice, Ring, Star
from sim.graphs.function import GraphFunction
from sim.graphs.moving import Moving
from sim.graphs.random_families import BarabasiAlbert, RandomGeometric, RandomRegular, WattsStrogatz
from sim.kinds import Kind
from sim.leaders.greedy import GreedyLeaders
from sim.leaders.simple import DegreeLeaders, ListedLeaders, MarkedLeaders, RandomLeaders
from sim.model import Model
from sim.now.public import draw_neighbour, link_weights, measure, neighbours, payoff_of, payoffs_if
from sim.rules.agent_rule import AgentRule
from sim.rules.anchored_logit import AnchoredLogit
from sim.rules.base import Rule
from sim.rules.best_response import BestResponse
from sim.rules.bnn import BNN
from sim.rules.capacity_smith import CapacitySmith
from sim.rules.fermi import Fermi
from sim.rules.imitate_neighbour import ImitateNeighbour
from sim.rules.imitation import Imitation
from sim.rules.logit import Logit
from sim.rules.moran import Moran
from sim.rules.smith import Smith
from sim.simulation import Simulation
from sim.studies.basins import basins
from sim.studies.design import design_network
from sim.studies.fixation import fixation
from sim.studies.hitting import hitting_time
from sim.studies.mean_field import mean_field
from sim.studies.portrait import vector_field
from sim.studies.rare_mutation import rare_mutation_law
from sim.studies.rest_points import rest_points
from sim.studies.stability import critical_rate
from sim.studies.stationary import stationary_law
from sim.wiring.base import AsDrawn
from sim.wiring.downhill import Downhill
from sim.wiring.shortcuts import Shortcuts
from sim.wiring.weighted import Weighted

__all__ = [
    "BNN",
    "Adaptive",
    "AgentRule",
    "AnchoredLogit",
    "AsDrawn",
    "BarabasiAlbert",
    "BestResponse",
    "BimatrixGame",
    "Blinded",
    "CapacitySmith",
    "Clock",
    "CollectiveRisk",
    "Communicating",
    "Complete",
    "Consensus",
    "Constant",
    "Contacts",
    "Crashed",
    "DegreeLeaders",
    "Delayed",
    "Downhill",
    "ErdosRenyi",
    "Fermi",
    "Freshest",
    "Game",
    "Gossip",
    "GraphFile",
    "GraphFunction",
    "GreedyLeaders",
    "Grid",
    "GridCity",
    "GroupGame",
    "ImitateNeighbour",
    "Imitation",
    "Instant",
    "Kind",
    "Lattice",
    "Liars",
    "ListedLeaders",
    "Logit",
    "MarkedLeaders",
    "MatrixGame",
    "Model",
    "ModelError",
    "Moran",
    "Moving",
    "Neighbourhood",
    "NoFaults",
    "OwnTask",
    "Patient",
    "Perfect",
    "PowerLaw",
    "Predictive",
    "PublicGoods",
    "RandomGeometric",
    "RandomLeaders",
    "RandomRegular",
    "RepeatedGame",
    "Ring",
    "Roads",
    "Rule",
    "Sample",
    "SharedTasks",
    "Shortcuts",
    "Simulation",
    "Smith",
    "Star",
    "Steps",
    "Stubborn",
    "TaskGame",
    "Tracking",
    "TrafficTolls",
    "TrashCollection",
    "Trimmed",
    "WattsStrogatz",
    "Weighted",
    "basins",
    "critical_rate",
    "design_network",
    "draw_neighbour",
    "fixation",
    "helper",
    "hitting_time",
    "link_weights",
    "mean_field",
    "measure",
    "neighbours",
    "payoff_of",
    "payoffs_if",
    "rare_mutation_law",
    "rest_points",
    "simulate",
    "stationary_law",
    "vector_field",
]
