"""S → C → I → S among random walkers, exactly, with no event heap.

Ticks come at a constant total rate. Each names a walker and proposes a walk or a change of
state, which is null if the walker is in another state. Ticks do not depend on the epidemic, so
they are drawn by the batch. Changes far quicker than walking would waste most ticks; those, and
contagion by exposure, run on a side clock whose rate follows the state.
"""

from typing import Any

import numpy as np

from epikit.kernels.choice import add_up, any_leaf, any_slot, pool_at, take
from epikit.kernels.clock import Tape, die_out, elapse
from epikit.kernels.crowd import (
    EXPOSED,
    START,
    WALK,
    C,
    Crowd,
    Extras,
    I,
    S,
    contract,
    count,
    hold_trials,
    join_pool,
    link,
    neighbour,
    note,
    unlink,
)
from epikit.kernels.jit import inline, kernel, outline
from epikit.kernels.random import BATCH, below, exponential, fill_exponential, fill_uniform, uniform

TICKS = np.dtype(
    [
        ("wait", "f8", BATCH),
        ("next", "u4"),
        ("touched", "u4"),
        ("total_rate", "f8"),
        ("side_hazard", "f8"),  # what the side clock has yet to use up before it rings
        ("walker", "u4", BATCH),
        ("proposal", "u4", BATCH),  # bit S: walk; bit C: turn I if C; bit I: turn S if I
        ("step", "f8", BATCH),
        ("luck", "f8", BATCH),
    ]
)
_CACHED_CELLS = 50_000  # about what fits a processor's own cache


@kernel
def place_walkers(
    crowd: Crowd,
    extras: Extras | None,
    ticks: Any,
    rng: Any,
    vertices: np.ndarray,
    states: np.ndarray,
) -> None:
    """Fill a zeroed crowd. A vertex of -1 means a random one. Nothing is tried at time 0."""
    ticks.side_hazard = exponential(rng)
    for vertex in range(len(crowd.places)):
        crowd.places[vertex].next = len(states) + vertex
    for index in range(len(states)):
        who, state = np.uint32(index), np.uint32(states[index])
        vertex = below(rng, len(crowd.places)) if vertices[who] < 0 else np.uint32(vertices[who])
        walker = crowd.walkers[who]
        walker.vertex, walker.state, walker.next = vertex, state, who
        link(crowd, who, vertex, state)
        count(crowd, extras, vertex, state, 1)
        join_pool(extras, who, state)
        note(crowd, extras, 0.0, START, who, -1)


@inline
def _proposal(draw: float, walk: float, onset: float, recovery: float) -> int:
    point = draw * (walk + max(onset, recovery)) - walk
    return 1 if point < 0 else 2 * (point < onset) + 4 * (point < recovery)


@outline
def _draw_ticks(
    crowd: Crowd, extras: Extras | None, rates: np.ndarray, ticks: Any, rng: Any
) -> None:
    n_walkers = len(crowd.walkers) - len(crowd.places)
    draws = ticks.step
    fill_uniform(rng, draws)
    for tick in range(BATCH):
        ticks.walker[tick] = np.int32(draws[tick] * n_walkers)
    fill_uniform(rng, draws)
    if extras is not None and len(extras.aliases):
        for tick in range(BATCH):
            who = ticks.walker[tick]
            row = extras.aliases[who]
            who = ticks.walker[tick] = who if uniform(rng) < row.keep else row.alias
            ticks.proposal[tick] = _proposal(
                draws[tick], rates[who, S], rates[who, C], rates[who, I]
            )
    else:
        walk, onset, recovery = rates[0, S], rates[0, C], rates[0, I]
        for tick in range(BATCH):
            ticks.proposal[tick] = _proposal(draws[tick], walk, onset, recovery)
    fill_uniform(rng, ticks.step)
    fill_exponential(rng, ticks.luck)
    fill_exponential(rng, ticks.wait)
    mean_wait = 1 / ticks.total_rate
    for tick in range(BATCH):
        ticks.wait[tick] *= mean_wait
    if len(crowd.walkers) > _CACHED_CELLS:
        _prefetch(crowd, ticks)


@inline
def _prefetch(crowd: Crowd, ticks: Any) -> None:
    """Read what the batch will need. These reads overlap; in the main loop they would queue."""
    touched = 0
    for who in ticks.walker:
        touched += crowd.walkers[who].state
    for who in ticks.walker:
        walker = crowd.walkers[who]
        touched += crowd.walkers[walker.next].state + crowd.walkers[walker.previous].state
        touched += crowd.places[walker.vertex].next
        if len(crowd.offsets):
            touched += crowd.offsets[walker.vertex]
    for tick in range(BATCH):
        vertex = neighbour(crowd, crowd.walkers[ticks.walker[tick]].vertex, ticks.step[tick])
        touched += crowd.walkers[crowd.places[vertex].next].state
    ticks.touched = touched  # stored only so that the compiler keeps the reads


@inline
def _act(
    crowd: Crowd,
    extras: Extras | None,
    clock: Any,
    rng: Any,
    who: np.uint32,
    proposal: np.uint32,
    step: float,
    luck: float,
) -> int:
    """Carry out a proposal and hold its trials; returns the length of list walked.

    Which way an event goes cannot be predicted, so masks and shifts stand in for branches.
    """
    walker = crowd.walkers[who]
    old_vertex, old_state = walker.vertex, walker.state
    target = neighbour(crowd, old_vertex, step)
    vertex = np.uint32(old_vertex ^ (old_vertex ^ target) & np.uint32(-np.int32(proposal & 1)))
    changes = np.uint32((proposal & 6) >> old_state & 1)
    state = np.uint32(old_state << changes & 3)  # C = 1 → I = 2 → S = 0
    real = np.uint32(changes | (vertex != old_vertex))
    clock.moves += real
    count(crowd, extras, old_vertex, old_state, -1)

    # An S meets the I and an I the S; a C meets no one.
    trials = np.uint32(crowd.places[vertex].count[np.uint32(I - state)] * (real & ~state & 1))
    hazard = crowd.hazard
    if extras is not None and len(extras.hazards):
        hazard = extras.hazards[vertex]
    infects = luck < trials * hazard
    count(crowd, extras, vertex, state, 1)
    in_a_ring = True
    if extras is None and crowd.census[S] * 16 < len(crowd.walkers) - len(crowd.places):
        # In a dense crowd an S is nearly always caught at once, and never enters a ring.
        caught = np.uint32(infects & (state == S))
        count(crowd, extras, vertex, S, -np.int32(caught))
        count(crowd, extras, vertex, C, caught)
        clock.infections += caught
        state, infects = np.uint32(state + caught), infects > caught
        in_a_ring = old_state * state == 0
    walker.vertex, walker.state = vertex, state
    if in_a_ring:
        unlink(crowd, who)
        link(crowd, who, vertex, state)
    if extras is not None:
        if len(extras.pools) and changes:
            join_pool(extras, who, state)
        if len(extras.log) and real:
            note(crowd, extras, clock.time, WALK + changes * old_state, who, -1)
    if infects:
        return hold_trials(crowd, extras, clock, rng, who, np.int64(trials), hazard, luck)
    return 0


@inline
def _side_event(crowd: Crowd, extras: Extras, clock: Any, rng: Any, total: float) -> int:
    """A quick change of state, or contagion by exposure; returns the length of list walked."""
    pools, point = extras.pools, uniform(rng) * total
    if len(pools) and point < pools[-1].cumulative:
        pool = pool_at(pools, len(pools), point)
        slot = any_slot(pools, pool, rng)
        who = extras.members[slot]
        if uniform(rng) * pools[pool].bound >= extras.rates[who, crowd.walkers[who].state]:
            return 0
        take(pools, extras.members, pool, slot)
        return _act(crowd, extras, clock, rng, who, np.uint32(6), 0.0, exponential(rng))
    place = crowd.places[any_leaf(extras.pairs, rng)]
    who, position = place.next, np.int64(below(rng, place.count[S]))
    for _ in range(position):
        who = crowd.walkers[who].next
    contract(crowd, extras, clock, rng, EXPOSED, who, -1)
    return position


@kernel
def advance(
    crowd: Crowd,
    extras: Extras | None,
    tick_rates: np.ndarray,
    ticks: Any,
    rng: Any,
    clock: Any,
    tape: Tape,
    work: int,
) -> bool:
    """Do about `work` steps, or fewer if the log is nearly full. True when the run is over.

    `tick_rates[walker]` holds the walk, onset and recovery rates that ticks serve.
    """
    census, tick = crowd.census, ticks.next
    while work > 0:
        work -= 1
        if census[C] + census[I] == 0:
            die_out(clock, tape, 0)
            return True
        if tick == BATCH:
            _draw_ticks(crowd, extras, tick_rates, ticks, rng)
            tick = np.uint32(0)
        if extras is not None:
            if 0 < len(extras.log) <= extras.logged[0] + census[S] + 1:
                break
            side_rate = add_up(extras.pools, len(extras.pools))
            side_rate += extras.exposure_rate * extras.pairs[1]
            if ticks.side_hazard < side_rate * ticks.wait[tick]:
                wait = min(ticks.side_hazard / side_rate, ticks.wait[tick])
                if not elapse(clock, tape, wait, census[I], census[C]):
                    return True
                ticks.wait[tick] -= wait
                ticks.side_hazard = exponential(rng)
                work -= _side_event(crowd, extras, clock, rng, side_rate)
                continue
            ticks.side_hazard -= side_rate * ticks.wait[tick]
        if not elapse(clock, tape, ticks.wait[tick], census[I], census[C]):
            return True
        who, proposal = ticks.walker[tick], ticks.proposal[tick]
        work -= _act(crowd, extras, clock, rng, who, proposal, ticks.step[tick], ticks.luck[tick])
        tick = np.uint32(tick + 1)
    ticks.next = tick
    return False
