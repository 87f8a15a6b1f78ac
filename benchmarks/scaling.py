"""Threads, linearity, memory and start-up."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from timing import Report, Trial, in_turns, timed

import epikit as ek

GRAPH = "ek.graphs.barabasi_albert(300, 3)"
FIRST_RESULTS = {
    "Walkers": "ek.Walkers(ek.graphs.ring(30), 38).simulate(10)",
    "SIS": f"ek.SIS({GRAPH}, 0, 0.3, coupling='additive').simulate(99, infected=9)",
    "DiscreteSIS": f"ek.DiscreteSIS({GRAPH}, 0.1, 0.1).simulate(10)",
}
# Linux's own figure, since getrusage would count the memory of the parent process too.
MEMORY = (
    "ek.Walkers(ek.graphs.ring(10**6), 10**6).simulate(3, infected=500_000); "
    "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
)


def crowd(walkers: int, horizon: float, runs: int = 1, workers: int = 1) -> Trial:
    model = ek.Walkers(ek.graphs.complete(100), walkers)
    options = {"infected_fraction": 0.5, "workers": workers}
    return timed(lambda seed: model.simulate(horizon, runs, seed=seed, **options))


def new_process(code: str, cache: str) -> tuple[float, str]:
    command = [sys.executable, "-c", f"import epikit as ek; {code}"]
    start = time.perf_counter()
    output = subprocess.check_output(
        command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, text=True
    )
    return time.perf_counter() - start, output


def typical_process(code: str, cache: str) -> float:
    return statistics.median(new_process(code, cache)[0] for _ in range(5))


def fixed_cost(model: ek.models.Model) -> str:
    trial = timed(lambda seed: model.simulate(1, 50, seed=seed, infected=0, workers=1))
    ((seconds, _),) = in_turns(trial, repeats=3)
    kind = f"{getattr(model, 'coupling', '')} {type(model).__name__}".strip()
    return f"a run with no events, {kind}, n = {model.size:,}: {seconds / 50 * 1e3:.2f} ms"


def measure() -> Report:
    (one, _), (two, _) = in_turns(crowd(150, 5000, 16), crowd(150, 5000, 16, workers=2))
    yield f"two threads: {one / two:.2f}× (must 1.7×)", one / two >= 1.7

    trials = crowd(1000, 1000), crowd(1000, 10_000), crowd(10_000, 1000)
    (base, _), (longer, _), (larger, _) = in_turns(*trials, repeats=15)
    for name, seconds in ("horizon", longer), ("walkers", larger):
        yield f"10× the {name}: {seconds / base:.1f}× the time", seconds / base < 13

    ((seconds, _),) = in_turns(timed(lambda _: ek.graphs.complete(10**6)))
    yield f"complete(1_000_000): {seconds * 1e6:.0f} µs", seconds < 0.01

    for n in 100, 10**6:
        graph = ek.graphs.ring(n)
        for model in (
            ek.SIS(graph, 0, 0, 1, "additive"),
            ek.SIS(graph, 0, 0),
            ek.Walkers(graph, n, 0),
        ):
            yield fixed_cost(model), True
        yield fixed_cost(ek.DiscreteSIS(graph, 0, 1)), True

    for name, code in FIRST_RESULTS.items():
        with tempfile.TemporaryDirectory() as cache:
            cold, later = new_process(code, cache)[0], typical_process(code, cache)
        line = f"first {name} result: {cold:.1f} s cold (must 10), {later:.2f} s later (must 2)"
        yield line, cold < 10 and later < 2

    with tempfile.TemporaryDirectory() as cache:
        seconds = typical_process("", cache)
        yield f"starting Python and importing epikit: {seconds:.2f} s (must 1)", seconds < 1
        if sys.platform == "linux":
            peak = float(new_process(MEMORY, cache)[1]) * 1024 / 1e6
            yield f"a million walkers on a million nodes: {peak:.0f} MB (must 500)", peak < 500
