"""Small declared epidemics, and their chains written out apart from the product."""

from functools import cache

import numpy as np
from scipy import linalg

import epikit as ek
from epikit import Change, Contact, Schedule

KITE = [(0, 1), (0, 2), (1, 2), (2, 3)]
GRAPHS = {
    "kite": ek.graphs.from_edges(KITE),
    "weighted": ek.graphs.from_edges(KITE, weights=[0.5, 2, 1, 3]),
    "clique": ek.graphs.complete(4),
}
# Rules, infectious states, start.
MODELS = {
    "sir": ([Contact("S", "I", "I", 0.8), Change("I", "R", 1)], ["I"], "ISSS"),
    "seirs": (
        [Contact("S", "E", "I", 2), Change("E", "I", 3), Change("I", "R", 1), Change("R", "S", 2)],
        ["I"],
        "SISS",
    ),
    # Sources leave and come back while their clocks still run.
    "flicker": (
        [Contact("S", "I", "I", 1), Contact("I", "H", "S", 6), Change("H", "I", 9)],
        ["I"],
        "SSIS",
    ),
    "by node": (
        [Contact("S", "I", "I", [0.2, 3, 1, 0.5]), Change("I", "S", [2, 0.5, 1, 3])],
        ["I"],
        "SSIS",
    ),
    "schedules": (
        [
            Contact("S", "I", "I", Schedule({0: 2, 0.2: 0, 0.7: 3})),
            Change("I", "R", 1),
            Change("S", "V", Schedule({0: 0, 0.4: 1.5})),
        ],
        ["I"],
        "ISSS",
    ),
    "rumour": (
        [Contact("S", "I", "I", 2), Contact("I", "R", "I", 1), Contact("I", "R", "R", 0.5)],
        ["I"],
        "ISSS",
    ),
    "strains": (
        [Contact("S", "A", "A", 1), Contact("S", "B", "B", 2), Contact("A", "B", "B", 1),
         Change("B", "S", 2)],
        ["A", "B"],
        "ASSB",
    ),
}  # fmt: skip
CASES = [(graph, model) for graph in GRAPHS for model in MODELS]


def declared(graph, model):
    """The model, and its `start` argument."""
    rules, _, letters = MODELS[model]
    start = {s: [v for v, own in enumerate(letters) if own == s] for s in set(letters) - {"S"}}
    return ek.Epidemic(GRAPHS[graph], rules), start


@cache
def law_at(graph, model, time):
    """{(states by node, the set ever infected): probability}, by dense matrix exponentials."""
    rules, infectious, letters = MODELS[model]
    weight = GRAPHS[graph].adjacency().toarray()

    def moves(states, ever):
        for node, state in enumerate(states):
            for rule in rules:
                if rule.before == state:
                    by = getattr(rule, "by", None)
                    factor = weight[node] @ [other == by for other in states] if by else 1
                    after = states[:node] + rule.after + states[node + 1 :]
                    caught = by in infectious or rule.after in infectious
                    if factor:
                        yield (after, ever | {node} if caught else ever), rule.rate, node, factor

    found = [(letters, frozenset(v for v, s in enumerate(letters) if s in infectious))]
    index, arrows = {found[0]: 0}, []
    for row, configuration in enumerate(found):
        for following, *how in moves(*configuration):
            if following not in index:
                index[following] = len(found)
                found.append(following)
            arrows.append((row, index[following], *how))
    law, cuts = np.eye(len(found))[0], sorted({0, time, *(t for t in (0.2, 0.4, 0.7) if t < time)})
    for begin, end in zip(cuts, cuts[1:], strict=False):
        generator = np.zeros((len(found),) * 2)
        for row, column, rate, node, factor in arrows:
            rate = rate.at(begin) if isinstance(rate, Schedule) else np.broadcast_to(rate, 4)[node]
            generator[row, [column, row]] += rate * factor, -rate * factor
        law = law @ linalg.expm(generator * (end - begin))
    return dict(zip(found, law, strict=True))
