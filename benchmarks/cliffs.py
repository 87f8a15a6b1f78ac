"""Time for each real event in awkward cases, beside an ordinary case of the same size."""

from typing import Any

import numpy as np
from timing import Report, Trial, in_turns, timed

import epikit as ek
from epikit.graphs import barabasi_albert, complete, ring, star

LIMIT = 4


def case(model: Any, horizon: float, infected: int, runs: int = 1) -> Trial:
    return timed(
        lambda seed: model.simulate(horizon, runs, seed=seed, infected=infected, workers=1),
        lambda result: result.table["events"].sum(),
    )


def family(title: str, cases: dict[str, Trial]) -> Report:
    """The first case is the ordinary one."""
    costs = [
        seconds / np.median(events) for seconds, events in in_turns(*cases.values(), repeats=5)
    ]
    for name, cost in zip(cases, costs, strict=True):
        yield (
            f"{title}, {name}: {cost * 1e9:.0f} ns, {cost / costs[0]:.1f}×",
            cost <= LIMIT * costs[0],
        )


def additive(graph: Any, exogenous: float, endogenous: float, cure_rate: float = 1) -> Any:
    return ek.SIS(graph, exogenous, endogenous, cure_rate, "additive")


def measure() -> Report:
    places, rng = complete(500), np.random.default_rng(1)
    spread = {
        f"{kind}_rate": 10 ** rng.uniform(-1.5, 1.5, 1000) for kind in ("walk", "onset", "recovery")
    }

    def crowd(horizon: float, graph: Any = places, **rates: Any) -> Trial:
        return case(ek.Walkers(graph, 1000, **rates), horizon, 500)

    yield from family(
        "1,000 walkers",
        {
            "ordinary": crowd(1000),
            "walking 1000× quicker": crowd(2, walk_rate=1000),
            "walking 1000× slower": crowd(2000, walk_rate=0.001),
            "onset 1000× quicker": crowd(1000, onset_rate=1000),
            "one walker 1000× quicker": crowd(700, walk_rate=[1000] + [1] * 999),
            "all rates spread 1000-fold": crowd(200, **spread),
            "star": crowd(1000, star(500)),
        },
    )
    graph, hub = barabasi_albert(10_000, 3, seed=1), star(10_000)
    yield from family(
        "additive SIS, 10,000 nodes",
        {
            "ordinary": case(additive(graph, 0, 0.3), 20, 1000, 10),
            "contact 1000× quicker": case(additive(graph, 0, 1000), 20, 1000, 5),
            "cure 1000× quicker": case(additive(graph, 1, 1, 1000), 20, 1000, 5),
            "outside infection 1000× quicker": case(additive(graph, 1000, 1), 20, 1000, 5),
            "star": case(additive(hub, 0, 0.3), 20, 1000, 10),
            "front on a ring": case(additive(ring(10_000), 0, 1000), 3, 1, 30),
        },
    )
    yield from family(
        "multiplicative SIS, 10,000 nodes",
        {
            "ordinary": case(ek.SIS(graph, 0.3, 1.1), 20, 1000, 5),
            "cure 1000× quicker": case(ek.SIS(graph, 1, 1.1, 1000), 5, 1000, 5),
            "star": case(ek.SIS(hub, 0.3, 1.1), 20, 1000, 5),
        },
    )
    large = barabasi_albert(10**6, 3, seed=1)
    yield from family(
        "additive SIS, 1,000,000 nodes",
        {
            "ordinary": case(additive(large, 0, 0.3), 5, 10**5),
            "about 5 infected": case(additive(large, 5e-6, 0.005), 10**5, 5),
        },
    )
    yield from family(
        "multiplicative SIS, 1,000,000 nodes",
        {
            "ordinary": case(ek.SIS(large, 0.3, 1.1), 1, 10**5),
            "about 5 infected": case(ek.SIS(large, 5e-6, 1.01), 20_000, 5),
        },
    )
    yield from family(
        "discrete SIS, 1,000,000 nodes",
        {
            "ordinary": case(ek.DiscreteSIS(large, 0.04, 0.03), 50, 10**5),
            "5 infected, on a ring": case(ek.DiscreteSIS(ring(10**6), 0.6, 0.5), 300, 5, 5),
        },
    )
    crowded = ek.Walkers(ring(10**6), 10**6)
    yield from family(
        "1,000,000 walkers",
        {"ordinary": case(crowded, 2, 500_000), "5 infected": case(crowded, 2, 5)},
    )
