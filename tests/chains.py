"""Exact answers for tiny models, from their definitions alone. Shares no code with epikit."""

import itertools

import numpy as np
from scipy import linalg


def assert_mean(samples, truth, truth_se=0.0):
    """Within four standard errors: a right sampler fails once in 16,000 seeds."""
    samples = np.asarray(samples, dtype=float)
    se = np.hypot(samples.std(ddof=1) / np.sqrt(len(samples)), truth_se)
    assert abs(samples.mean() - truth) <= 4 * se + 1e-12, (samples.mean(), truth, se)


def neighbours_of(edges, n):
    neighbours = [[] for _ in range(n)]
    for u, v in edges:
        neighbours[u].append(v)
        neighbours[v].append(u)
    return neighbours


def sis_mean_infected(edges, n, infection_rate, cure_rate, infected, time):
    """The mean number infected at `time`; `infection_rate` maps infected neighbours to a rate."""
    neighbours, generator = neighbours_of(edges, n), np.zeros((2**n, 2**n))
    for state, node in itertools.product(range(2**n), range(n)):
        pressure = sum(state >> other & 1 for other in neighbours[node])
        rate = cure_rate if state >> node & 1 else infection_rate(pressure)
        generator[state, state ^ 1 << node] += rate
        generator[state, state] -= rate
    law = linalg.expm(generator * time)[sum(1 << node for node in infected)]
    return law @ [state.bit_count() for state in range(2**n)]


def discrete_by_node(edges, n, beta, gamma, infected, steps):
    """Each node's chance of being infected after `steps`."""
    neighbours = neighbours_of(edges, n)
    states = np.array(list(itertools.product([0, 1], repeat=n)))
    pressure = np.column_stack([states[:, others].sum(axis=1) for others in neighbours])
    chance = np.where(states == 1, 1 - gamma, 1 - (1 - beta) ** pressure)[:, None]
    step = np.where(states[None] == 1, chance, 1 - chance).prod(axis=2)
    start = (states == np.isin(range(n), infected)).all(axis=1)
    return start @ np.linalg.matrix_power(step, steps) @ states


def walkers_mean_duration(
    edges,
    start,
    contagion,
    walk_rate,
    onset_rate,
    recovery_rate,
    exposure_rate=0,
    susceptibility=(1, 1, 1),
):
    """`start` holds a (vertex, letter) for each walker; the other lists are by vertex or walker."""
    neighbours = neighbours_of(edges, len(contagion))

    def changed(state, who, vertex, letter):
        return (*state[:who], (vertex, letter), *state[who + 1 :])

    def after_trials(state, who):
        vertex, letter = state[who]
        exposed = [who] if letter == "S" else range(len(state)) if letter == "I" else []
        trials = state.count((vertex, "I")) if letter == "S" else 1
        outcomes = [(state, 1.0)]
        for other in exposed:
            if state[other] == (vertex, "S"):
                safe = (1 - contagion[vertex] * susceptibility[other]) ** trials
                caught = [(changed(s, other, vertex, "C"), p * (1 - safe)) for s, p in outcomes]
                outcomes = [(s, p * safe) for s, p in outcomes] + caught
        return outcomes

    cells = list(itertools.product(range(len(contagion)), "SCI"))
    states = itertools.product(cells, repeat=len(start))
    index = {s: i for i, s in enumerate(s for s in states if any(c[1] != "S" for c in s))}
    generator = np.zeros((len(index), len(index)))
    for state, row in index.items():
        for who, (vertex, letter) in enumerate(state):
            moves = [
                (u, letter, walk_rate[who] / len(neighbours[vertex])) for u in neighbours[vertex]
            ]
            exposure = exposure_rate * susceptibility[who] * state.count((vertex, "I"))
            own = {
                "S": ("C", exposure),
                "C": ("I", onset_rate[who]),
                "I": ("S", recovery_rate[who]),
            }
            for new_vertex, new_letter, rate in [*moves, (vertex, *own[letter])]:
                generator[row, row] -= rate
                for result, chance in after_trials(
                    changed(state, who, new_vertex, new_letter), who
                ):
                    if result in index:
                        generator[row, index[result]] += rate * chance
    return linalg.solve(-generator, np.ones(len(index)))[index[tuple(map(tuple, start))]]
