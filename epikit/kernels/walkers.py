"""S → C → I → S among random walkers, by Gillespie's direct method at O(1) an event.

Pools list who can walk, turn infectious or recover, so choosing an event needs no heap. A vertex
counts its I and lists only its S, who are all that an encounter can change.
"""

from typing import Any, NamedTuple

import numpy as np

from epikit.kernels.choice import add_up, any_leaf, any_slot, pool_at, put, set_rate, take
from epikit.kernels.clock import Tape, die_out, elapse
from epikit.kernels.jit import inline, kernel
from epikit.kernels.random import below, exponential, failures, uniform

S, C, I = range(3)  # noqa: E741
START, WALK, ONSET, RECOVER, CONTRACT, EXPOSED = range(6)
LOG_ROW = np.dtype(
    [
        ("time", "f8"),
        ("kind", "u1"),
        ("state", "u1"),
        ("walker", "u4"),
        ("vertex", "u4"),
        ("source", "i4"),
    ],
    align=True,
)
# Walkers and places share one buffer, so that a place can close the ring of its S walkers and
# linking needs no special case. A walker in no ring points to itself.
WALKER = np.dtype([("next", "u4"), ("previous", "u4"), ("vertex", "u4"), ("state", "u4")])
PLACE = np.dtype([("next", "u4"), ("previous", "u4"), ("susceptible", "u4"), ("infected", "u4")])


class World(NamedTuple):
    walkers: np.ndarray  # the whole buffer; the places follow the real walkers
    places: np.ndarray
    pools: np.ndarray  # for walks, then onsets, then recoveries
    members: np.ndarray
    census: np.ndarray  # walkers in each state
    hazards: np.ndarray  # of a trial, by vertex; just one if all are alike
    offsets: np.ndarray  # empty for a complete graph
    neighbours: np.ndarray


class Extras(NamedTuple):
    """What the base model does without. For None, numba compiles all of it away."""

    rates: np.ndarray  # [state, walker]: of the walk (under S), the onset and the recovery
    pool_of: np.ndarray  # likewise
    n_walk_pools: int
    susceptibility: np.ndarray
    exposure_rate: float
    pairs: np.ndarray  # a sum tree of S × I by vertex
    log: np.ndarray
    logged: np.ndarray  # one number: the rows in use


@inline
def _count_at_place(world: World, extras: Extras | None, walker: Any, change: int) -> None:
    place = world.places[walker.vertex]
    place.susceptible += change * (walker.state == S)
    place.infected += change * (walker.state == I)
    if extras is not None and extras.exposure_rate > 0:
        set_rate(extras.pairs, walker.vertex, float(place.susceptible) * place.infected)


@inline
def _leave(world: World, extras: Extras | None, who: int) -> None:
    walker = world.walkers[who]
    after, before = walker.next, walker.previous
    world.walkers[after].previous = before
    world.walkers[before].next = after
    walker.next = walker.previous = who
    _count_at_place(world, extras, walker, -1)


@inline
def _enter(world: World, extras: Extras | None, who: int) -> None:
    walker = world.walkers[who]
    place = len(world.walkers) - len(world.places) + walker.vertex
    before = np.uint32(who + (place - who) * (walker.state == S))
    after = world.walkers[before].next
    walker.next, walker.previous = after, before
    world.walkers[before].next = who
    world.walkers[after].previous = who
    _count_at_place(world, extras, walker, 1)


@inline
def _join_pool(world: World, extras: Extras | None, who: int, state: int) -> None:
    if extras is None:
        put(world.pools, world.members, state, who)
    else:
        put(world.pools, world.members, extras.pool_of[state, who], who)


@inline
def _note(world: World, extras: Extras | None, time: float, kind: int, who: int, by: int) -> None:
    if extras is not None and len(extras.log):
        row, walker = extras.log[extras.logged[0]], world.walkers[who]
        row.time, row.kind, row.walker, row.source = time, kind, who, by
        row.vertex, row.state = walker.vertex, walker.state
        extras.logged[0] += 1


@inline
def _contract(
    world: World, extras: Extras | None, clock: Any, rng: np.ndarray, kind: int, who: int, by: int
) -> bool:
    """A trial has reached this S; it turns C unless it resists."""
    if extras is not None:
        susceptibility = extras.susceptibility[who]
        if susceptibility < 1 and uniform(rng) >= susceptibility:
            return False
    _leave(world, extras, who)
    world.walkers[who].state = C
    world.census[S] -= 1
    world.census[C] += 1
    _join_pool(world, extras, who, C)
    clock.infections += 1
    _note(world, extras, clock.time, kind, who, by)
    return True


@inline
def _encounter(world: World, extras: Extras | None, clock: Any, rng: np.ndarray, who: int) -> int:
    """Hold the trials of a walker that just arrived or changed state; returns the work done."""
    walker = world.walkers[who]
    place = world.places[walker.vertex]
    trials = np.int64(
        place.infected * (walker.state == S) + place.susceptible * (walker.state == I)
    )
    hazard = world.hazards[min(walker.vertex, np.uint32(len(world.hazards) - 1))]
    luck = exponential(rng)
    if luck >= trials * hazard:
        return 0
    success = min(int(luck / hazard), trials - 1)
    if walker.state == S:
        while success < trials and not _contract(world, extras, clock, rng, CONTRACT, who, -1):
            success += 1 + failures(rng, hazard)
        return 0
    other, position = place.next, 0
    while success < trials:
        for _ in range(success - position):
            other = world.walkers[other].next
        target, other, position = other, world.walkers[other].next, success + 1
        _contract(world, extras, clock, rng, CONTRACT, target, np.int64(who))
        success += 1 + failures(rng, hazard)
    return position


@inline
def _any_neighbour(world: World, rng: np.ndarray, vertex: np.uint32) -> np.uint32:
    """A uniform neighbour, or the vertex itself if it has none."""
    if len(world.offsets) == 0:
        other = below(rng, len(world.places) - 1)
        return np.uint32(other + (other >= vertex)) if len(world.places) > 1 else vertex
    first = world.offsets[vertex]
    degree = np.uint32(world.offsets[vertex + 1] - first)
    return world.neighbours[first + below(rng, degree)] if degree else vertex


@kernel
def place_walkers(
    world: World, extras: Extras | None, rng: np.ndarray, vertices: np.ndarray, states: np.ndarray
) -> None:
    """Fill a zeroed world. A vertex of -1 means a random one. Nothing is tried at time 0."""
    for cell in range(len(world.walkers)):
        world.walkers[cell].next = world.walkers[cell].previous = cell
    for index in range(len(states)):
        who = np.uint32(index)
        walker = world.walkers[who]
        walker.vertex = below(rng, len(world.places)) if vertices[who] < 0 else vertices[who]
        walker.state = states[who]
        _enter(world, extras, who)
        world.census[walker.state] += 1
        _join_pool(world, extras, who, np.uint32(S))
        if walker.state != S:
            _join_pool(world, extras, who, walker.state)
        _note(world, extras, 0.0, START, who, -1)


@kernel
def advance(
    world: World, extras: Extras | None, rng: np.ndarray, clock: Any, tape: Tape, work: int
) -> bool:
    """Do about `work` events, or fewer if the log is nearly full. True when the run is over."""
    pools, members, census = world.pools, world.members, world.census
    n_pools, n_walk_pools = 3, 1
    if extras is not None:
        n_pools, n_walk_pools = len(pools), extras.n_walk_pools
    while work > 0:
        work -= 1
        if census[C] + census[I] == 0:
            die_out(clock, tape, 0)
            return True
        total = pooled = add_up(pools, n_pools)
        if extras is not None:
            if 0 < len(extras.log) <= extras.logged[0] + census[S] + 1:
                return False
            total += extras.exposure_rate * extras.pairs[1]
        if not elapse(clock, tape, exponential(rng) / total, census[I], census[C]):
            return True
        point = uniform(rng) * total
        if extras is not None and point >= pooled:
            place = world.places[any_leaf(extras.pairs, rng)]
            who = place.next
            for _ in range(below(rng, place.susceptible)):
                who = world.walkers[who].next
                work -= 1
            _contract(world, extras, clock, rng, EXPOSED, who, -1)
            continue
        pool = pool_at(pools, n_pools, point)
        walks = point < pools[n_walk_pools - 1].cumulative
        slot = any_slot(pools, pool, rng)
        who = members[slot]
        walker = world.walkers[who]
        vertex, state = walker.vertex, walker.state
        if extras is not None:
            rate = extras.rates[S if walks else state, who]
            if rate < pools[pool].bound and uniform(rng) * pools[pool].bound >= rate:
                continue
        if walks:
            vertex = _any_neighbour(world, rng, vertex)
            if vertex == walker.vertex:
                continue
            kind = WALK
        else:
            take(pools, members, pool, slot)
            census[state] -= 1
            kind = ONSET if state == C else RECOVER
            state = np.uint32(I if state == C else S)
            census[state] += 1
            if state == I:
                _join_pool(world, extras, who, state)
        _leave(world, extras, who)
        walker.vertex, walker.state = vertex, state
        _enter(world, extras, who)
        clock.moves += 1
        _note(world, extras, clock.time, kind, who, -1)
        work -= _encounter(world, extras, clock, rng, who)
    return False
