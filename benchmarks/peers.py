"""epikit beside other simulators, on one core, checking that both give the same answer."""

import contextlib
import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats
from timing import Report, Trial, in_turns, timed

import epikit as ek

HERE = Path(__file__).parent
DEBIAN_PYTHON, DEBIAN_PACKAGES = "/usr/bin/python3", "/usr/lib/python3/dist-packages"
Result = tuple[float, np.ndarray]


def compared(work: str, peer: str, ours: Result, theirs: Result, must: float) -> tuple[str, bool]:
    ratio = theirs[0] / ours[0]
    agree = stats.ttest_ind(ours[1], theirs[1], equal_var=False).pvalue > 1e-3
    line = (
        f"{work}: {ours[0]:.3g} s, {peer} {theirs[0]:.3g} s, {ratio:.1f}×"
        f"{f' (must {must}×)' if must else ''}; answers {ours[1].mean():.4f} and "
        f"{theirs[1].mean():.4f} {'agree' if agree else 'DISAGREE'}"
    )
    return line, bool(agree and ratio >= must)


def simulated(model: Any, column: str = "prevalence", **options: Any) -> Trial:
    scale = model.size if column == "final_infected" else 1
    return timed(
        lambda seed: model.simulate(seed=seed, workers=1, **options),
        lambda runs: runs.table[column] / scale,
    )


def walkers(scratch: Path) -> Report:
    program = scratch / "walkers"
    subprocess.run(["g++", "-O3", "-march=native", "-o", program, HERE / "walkers.cpp"], check=True)

    def baseline(*arguments: Any) -> Trial:
        def trial(seed: int) -> tuple[float, float]:
            result = json.loads(subprocess.check_output([program, *map(str, (*arguments, seed))]))
            return result["seconds"], result["infected_share"]

        return trial

    cases = ("complete", 100, 150, 20_000, 5), ("complete", 100, 10_000, 200, 30)
    for kind, n, count, horizon, must in *cases, ("ring", 10**6, 10**6, 3, 3):
        model = ek.Walkers(getattr(ek.graphs, kind)(n), count)
        results = in_turns(
            simulated(model, horizon=horizon, infected=count // 2),
            baseline(kind, n, count, count // 2, 0.5, 1, 1, 1, horizon, 1),
            repeats=21 if kind == "complete" else 5,
        )
        yield compared(f"walkers, {kind} n = {n:,}, K = {count:,}", "C++", *results, must)


def contact_process() -> tuple[Any, Trial]:
    graph = ek.graphs.barabasi_albert(10_000, 3, seed=1)
    model = ek.SIS(graph, 0, 0.3, coupling="additive")
    return graph.to_networkx(), simulated(
        model, "final_infected", horizon=20, runs=30, infected=1000
    )


def eon(_: Path) -> Report:
    import EoN

    graph, ours = contact_process()
    one_run = timed(
        lambda _: EoN.fast_SIS(graph, 0.3, 1, rho=0.1, tmax=20), lambda t_s_i: t_s_i[2][-1] / 10_000
    )
    our_result, (seconds, answers) = in_turns(ours, one_run, repeats=30)
    yield compared("additive SIS, 30 runs", "EoN", our_result, (30 * seconds, answers), 300)


def dynsis(_: Path) -> Report:
    with contextlib.redirect_stdout(io.StringIO()):  # it prints a request to be cited
        import dynSIS

    os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)
    graph, ours = contact_process()

    def theirs(seed: int) -> Any:
        options = {"tmax": 20, "n_samples": 30, "initial_condition": ("fraction", 0.1)}
        network = "networkx", graph, False
        arguments = dynSIS.SimulationArgs(verbose=False, seed=seed, network=network, **options)
        return dynSIS.run_simulation(arguments, 0.3).temporal

    trial = timed(theirs, lambda curve: curve.rho_avg[-1])
    yield compared("additive SIS, 30 runs", "dynSIS", *in_turns(ours, trial, repeats=5), 0)


def discrete_sis() -> tuple[Any, Trial]:
    graph = ek.graphs.barabasi_albert(3400, 3, seed=1)
    model = ek.DiscreteSIS(graph, 0.04, 0.03)
    return graph, simulated(model, "final_infected", horizon=200, runs=128, infected=340)


def sparse_products(_: Path) -> Report:
    graph, ours = discrete_sis()
    adjacency = graph.adjacency().astype(np.int16)
    infection = (1 - 0.96 ** np.arange(graph.degrees.max() + 1)).astype(np.float32)

    def theirs(seed: int) -> np.ndarray:
        """All runs at once, a column each, in the narrowest types that will do."""
        rng = np.random.default_rng(seed)
        infected = rng.permuted(np.tile(np.arange(3400)[:, None] < 340, 128), axis=0)
        for _ in range(200):
            draws = rng.random(infected.shape, dtype=np.float32)
            caught = draws < infection[adjacency @ infected.astype(np.int16)]
            infected = (infected & (draws >= 0.03)) | (~infected & caught)
        return infected.mean(axis=0)

    def run_by_run(seed: int) -> list[float]:
        """As one would first write it."""
        rng, matrix, shares = np.random.default_rng(seed), graph.adjacency(), []
        for _ in range(128):
            infected = rng.permutation(3400) < 340
            for _ in range(200):
                draws = rng.random(3400)
                infected = np.where(infected, draws >= 0.03, draws >= 0.96 ** (matrix @ infected))
            shares.append(infected.mean())
        return shares

    loops = {"scipy, a run at a time": run_by_run, "scipy, all runs at once": theirs}
    our_result, *results = in_turns(ours, *(timed(loop, np.array) for loop in loops.values()))
    for name, result in zip(loops, results, strict=True):
        yield compared("discrete SIS, 128 runs", name, our_result, result, 5)


def graph_tool(scratch: Path) -> Report:
    graph, ours = discrete_sis()
    np.savetxt(scratch / "edges.txt", graph.edges, "%d")

    def theirs(seed: int) -> tuple[float, Any]:
        command = [DEBIAN_PYTHON, HERE / "graph_tool_sis.py", scratch / "edges.txt", str(seed)]
        variables = os.environ | {"PYTHONPATH": DEBIAN_PACKAGES, "OMP_NUM_THREADS": "1"}
        return tuple(json.loads(subprocess.check_output(command, env=variables)))

    yield compared("discrete SIS, 128 runs", "graph-tool", *in_turns(ours, theirs, repeats=5), 0)


def attachment(_: Path) -> Report:
    import igraph

    def ours(seed: int) -> Any:
        graph = ek.graphs.barabasi_albert(10**6, 3, seed=seed)
        _ = graph._neighbour_lists  # igraph builds its index at once, so time ours too
        return graph

    def theirs(_: int) -> Any:
        return igraph.Graph.Barabasi(10**6, 3, zero_appeal=0, start_from=igraph.Graph.Full(3))

    results = in_turns(
        timed(ours, lambda graph: np.mean(graph.degrees == 3)),
        timed(theirs, lambda graph: np.mean(np.array(graph.degree()) == 3)),
    )
    yield compared("Barabási-Albert graph, n = 1,000,000", "igraph", *results, 5)


def measure() -> Report:
    peers: list[tuple[str, Any, Callable[[Path], Report]]] = [
        ("g++", shutil.which("g++"), walkers),
        ("EoN", find_spec("EoN"), eon),
        ("dynSIS", find_spec("dynSIS"), dynsis),
        ("scipy", True, sparse_products),
        ("Debian's python3-graph-tool", Path(DEBIAN_PACKAGES, "graph_tool").is_dir(), graph_tool),
        ("igraph", find_spec("igraph"), attachment),
    ]
    with tempfile.TemporaryDirectory() as scratch:
        for name, installed, benchmark in peers:
            if installed:
                yield from benchmark(Path(scratch))
            else:
                yield f"skipped: {name} is not installed", True
