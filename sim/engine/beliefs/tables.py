"""Build the table of estimates in the form that an estimator and its graph allow."""

from typing import NamedTuple

import numpy as np

from sim.engine.beliefs.base import BeliefFields, belief_fields
from sim.engine.beliefs.channels import Circuit, channel_over_modes, plain_circuit, silent_channel
from sim.engine.beliefs.tabled import Direct, Faulty, Reduced, Round, Shared, Tabled
from sim.engine.beliefs.transport import Post
from sim.engine.beliefs.transport_spec import Postage, start_post
from sim.engine.fault_window import FOR_GOOD, Spell, no_spell
from sim.parts.context.at_tick import AtTick
from sim.parts.context.channel import Channel
from sim.parts.estimators.base import Communicating, Messaging, Update
from sim.parts.games.roads.links import NO_ROUTES, Routes
from sim.parts.graphs.links import Links, complete
from sim.parts.network.network import Network
from sim.plan.plan import Plan
from sim.runtime.compiler.arrays import Flags, Indices, Table, Vector
from sim.runtime.compiler.columns import padded_table, plain_table
from sim.runtime.compiler.jit import kernel
from sim.runtime.fingerprint.reads import reads_argument

Generator = np.random.Generator
_EVERYONE = np.empty(0, np.uint32)


class Scene(NamedTuple):
    """What the estimates of one run are about, and who holds them."""

    payoffs: Vector
    """Leaders will measure what this then holds."""
    strategies: Indices
    rng: Generator
    spell: Spell | None = None
    """Of the plan's faults, if it has any."""
    faults_rng: Generator | None = None
    noises: Vector = np.empty(0)
    """Each agent's noise of measurement, or empty if the estimator's holds for all."""
    routes: Routes = NO_ROUTES

    def view(self, channel: Channel, is_leader: Flags) -> AtTick:
        """What `update` gets as `now`."""
        return AtTick(
            payoffs=self.payoffs,
            strategies=self.strategies,
            rng=self.rng,
            channel=channel,
            is_leader=is_leader,
            routes=self.routes,
        )


class _TableFields(BeliefFields):
    update: Update
    params: Vector
    payoffs: Vector
    rounds: tuple[Round, ...]
    round_count: int
    period: int
    phase: int
    table: Table
    before: Table
    view_length: int
    reads_before: bool
    whole: Table
    spare: Table
    post: Post


def start_table(
    plan: Plan, network: Network | None, links: Links, scene: Scene, is_long: bool = False
) -> Tabled:
    """Estimates that start at 0, and change at ticks. `is_long` is for `start_direct`."""
    estimator = plan.estimator
    if not (network and isinstance(estimator, Communicating)):
        now = scene.view(silent_channel(complete(0), False, scene.rng), np.zeros(1, bool))
        return Shared(**_fields(plan, scene, [_always(now)], 1, 1, 1))
    messaging = estimator.messaging
    crash = scene.spell if scene.spell and plan.faults.crashes else no_spell()
    moves, has_rows = plan.graph.moves, not messaging.is_plain
    postage = Postage(estimator, messaging, links, moves, crash, network.seed, has_rows)
    changes = moves or plan.faults.alters_messages or len(plan.kind_noises) > 0
    if estimator.reducible and not changes and network.reduction:
        return _start_reduced(plan, network, scene, postage)
    return start_direct(plan, network.is_leader, scene, postage, is_long)


def _start_reduced(plan: Plan, network: Network, scene: Scene, postage: Postage) -> Reduced:
    """One latency on every link delays each mode alike, so the post can carry the modes."""
    assert network.reduction
    basis, mixing = network.reduction.basis, network.reduction.mixing()
    rows, is_late = len(mixing) + 1, postage.has_message_rows
    is_leader = np.arange(rows) == len(mixing)
    now = scene.view(channel_over_modes(mixing, is_leader, is_late, scene.rng), is_leader)
    fields = _fields(plan, scene, [_always(now)], rows, rows, rows * (1 + is_late))
    if is_late:
        passed_on = postage.estimator._passed_on(len(scene.payoffs))
        tables = fields["table"], fields["before"]
        fields["post"] = start_post(postage, None, *tables, passed_on, scene.rng)
        fields["phase"] = postage.messaging.least_latency
    return Reduced(
        **fields,
        basis=basis,
        extent=np.maximum(basis.max(axis=0), -basis.min(axis=0)),
        leads=network.is_leader,
        leader_share=network.is_leader.mean(),
    )


def start_direct(
    plan: Plan, is_leader: Flags, scene: Scene, postage: Postage, is_long: bool
) -> Direct:
    """A row for each agent. With `is_long`, `update` takes the messages for further agents."""
    estimator, agents, own_strategies = postage.estimator, len(is_leader), scene.strategies
    if postage.has_message_rows:
        postage.require_room(len(scene.payoffs) + estimator.memory(len(scene.payoffs)))
    circuit, rows = _circuit(postage, is_leader, is_long), postage.rows
    speakers = np.arange(agents, dtype=np.uint32)
    if estimator.is_users and postage.has_message_rows:  # It may ask what a speaker plays.
        speakers = postage.speakers()
        scene = scene._replace(strategies=np.zeros(rows * bool(len(own_strategies)), np.uint32))
    rounds = _rounds(plan, is_leader, scene, circuit, speakers)
    fields = _fields(
        plan, scene, rounds, agents, rows if is_long else agents, rows, postage.spare_rows
    )
    if postage.is_needed:
        tables = fields["table"], fields["before"]
        passed_on = estimator._passed_on(len(scene.payoffs))
        fields["post"] = post = start_post(postage, circuit.links, *tables, passed_on, scene.rng)
        fields["reads_before"], fields["phase"] = True, postage.messaging.least_latency
        fields["period"] = 1 if postage.staggers else estimator.period
        if scene.strategies is not own_strategies:
            post.strategies, post.speakers = own_strategies, speakers
            post.shown_strategies = scene.strategies
    lies = scene.spell is not None and plan.faults.lies(plan.game) is not None
    if scene.spell and (lies or plan.faults.crashes):
        return Faulty(**fields, left_out=scene.spell, still_revise=lies)
    return Direct(**fields)


def plain_postage(postage: Postage) -> Postage:
    """The same graph, over which every message comes at once and whole."""
    estimator = postage.estimator.model_copy(update={"link_failure": 0.0, "period": 1})
    return postage._replace(estimator=estimator, messaging=Messaging(), moves=False)


def _circuit(postage: Postage, is_leader: Flags, is_long: bool) -> Circuit:
    failure = 0.0 if postage.draws_failures else postage.estimator.link_failure
    if not postage.is_needed:
        return plain_circuit(postage.links, is_leader, postage.moves, failure)
    working = postage.empty_links(postage.rows if is_long else len(is_leader))
    return Circuit(working, postage.order(), failure, postage.is_all_to_all)


def _rounds(
    plan: Plan, is_leader: Flags, scene: Scene, circuit: Circuit, speakers: Indices
) -> list[Round]:
    """Those before any faults change who measures, and those after."""
    estimator, spell, rounds = plan.estimator, scene.spell, []
    assert isinstance(estimator, Communicating)
    spans = [(is_leader, 0, FOR_GOOD)]
    if spell and plan.faults.alters_messages and not plan.faults.crashes:
        later = plan.faults.measurers(is_leader, spell.is_struck)
        spans = [(is_leader, 0, spell.start), (later, spell.start, FOR_GOOD)]
    # A user's kernel does not say who measures, so each other noise takes a round of its own.
    own_noises = scene.noises[:0] if estimator.is_users else scene.noises
    others = np.setdiff1d(scene.noises[len(own_noises) :], estimator.noise)
    groups = [(noise, np.flatnonzero(scene.noises == noise).astype(np.uint32)) for noise in others]
    for leads, start, stop in spans:
        for noise, takers in [(estimator.noise, _EVERYONE), *groups]:
            now = scene.view(circuit.open(leads, noise, own_noises, scene.rng), leads[speakers])
            rounds.append(Round(now=now, start=start, stop=stop, takers=takers))
    if spell and spell.is_struck.any() and (claim := plan.faults.lies(plan.game)) is not None:
        rng = scene.faults_rng or scene.rng
        channel = circuit.open(spell.is_struck, 0.0, own_noises[:0], rng)
        channel.followers = _EVERYONE  # Only the liars' rows are kept.
        now = scene._replace(payoffs=claim, rng=rng).view(channel, spans[-1][0][speakers])
        rounds.append(Round(now=now, start=spell.start, stop=FOR_GOOD, takers=channel.leaders))
    return rounds


def _always(now: AtTick) -> Round:
    return Round(now=now, start=0, stop=FOR_GOOD, takers=_EVERYONE)


def _fields(
    plan: Plan,
    scene: Scene,
    rounds: list[Round],
    rows: int,
    whole_rows: int,
    before_rows: int,
    spare_rows: int = 0,
) -> _TableFields:
    estimator, strategies = plan.estimator, len(scene.payoffs)
    # A user's kernel may ask for the table's width, so gets no padding.
    zeros = plain_table if estimator.is_users else padded_table
    width = strategies + estimator.memory(strategies)
    whole, has_further = zeros(whole_rows, width), any(len(one.takers) for one in rounds)
    return _TableFields(
        **belief_fields(strategies),
        update=kernel(estimator.update, Update, estimator),
        params=estimator.packed_parameters(),
        payoffs=scene.payoffs,
        rounds=tuple(rounds),
        round_count=len(rounds),
        period=estimator.period if isinstance(estimator, Communicating) else 1,
        phase=0,
        table=whole[:rows],
        before=zeros(before_rows + spare_rows, width),
        view_length=before_rows,
        reads_before=has_further or reads_argument(estimator.update, 1),
        whole=whole,
        spare=zeros(whole_rows, width) if has_further else whole[:0],
        post=Post(),
    )
